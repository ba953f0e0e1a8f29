"""The routes that only the page uses. They take any plan, and may change."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from pydantic import Field, StrictInt

from ambulab.explorer.documents import comparison, fleet_file, metric_row, metric_rows
from ambulab.explorer.lateness import lateness
from ambulab.explorer.map_data import Document
from ambulab.explorer.plans import Plan, PlanRequest, on_duty_by_hour
from ambulab.explorer.replay import simulate_day
from ambulab.explorer.suggestion import suggestion
from ambulab.explorer.trials import trial
from simulator.limits import MOST_REPLICATIONS
from studies.definition.fleet_sources import usual_conditions
from studies.presentation.names import as_heading, district_name
from studies.presentation.wording import listed
from studies.runs.run import Run


class SearchRequest(PlanRequest):
    closed: list[str] = Field(default_factory=list)
    max_moves: StrictInt | None = None


class DayRequest(PlanRequest):
    day: StrictInt = 1
    replication: StrictInt = Field(0, ge=0, le=MOST_REPLICATIONS)


def page_routes(run: Run, alone: Callable[[], AbstractContextManager[None]]) -> APIRouter:
    router = APIRouter(prefix="/page")

    @router.post("/predict")
    def predict(asked: PlanRequest) -> Document:
        plan = Plan(run, asked)
        if plan.unknown:
            return _effort(plan) | {"unknown": listed(plan.unknown)}
        return _effort(plan) | comparison(plan.what_if, plan.what_if.predict(), simulated=False)

    @router.post("/simulate")
    def simulate(asked: PlanRequest) -> Document:
        plan = Plan(run, asked)
        with alone():
            if run.simulation is None:
                return comparison(plan.what_if, plan.what_if.confirm(), simulated=True)
            overall, districts, samples = trial(run, plan.simulation, plan.fleet, plan.at)
        return _effort(plan) | {
            "metrics": metric_rows(run, overall),
            "replications": len(samples[0].calls),
            "warnings": [],
            "districts": [
                metric_row(run, "late_fraction", result)
                | {"label": as_heading(name, district_name(name))}
                for name, result in districts.items()
            ],
            "zones": lateness(run.simulation.region, samples),
        }

    @router.post("/suggest")
    def suggest(asked: SearchRequest) -> Document:
        start = Plan(run, asked).what_if
        with alone():
            best, note = suggestion(start, asked.closed, asked.max_moves)
        counts = [best.fleet.get(site, 0) for site in run.space.sites]
        return {"point": counts + [best.at.get(n) for n in run.space.parameters], "note": note}

    @router.post("/close")
    def close(asked: SearchRequest) -> list[tuple[str, int]]:
        return Plan(run, asked).rehoused(asked.closed)

    @router.post("/download")
    def download(asked: PlanRequest) -> Response:
        plan = Plan(run, asked)
        return fleet_file(plan.fleet if plan.unknown else plan.what_if)

    @router.post("/replay")
    def replay(asked: DayRequest) -> Response:
        plan = Plan(run, asked)
        with alone():
            day = simulate_day(
                plan.simulation,
                plan.fleet,
                day=asked.day,
                seed=0,
                replication=asked.replication,
                conditions=usual_conditions(run.space, run.region) | plan.at,
            )
        return JSONResponse(day)

    return router


def _effort(plan: Plan) -> Document:
    return {"hours": plan.hours, "cost": plan.cost, "byHour": on_duty_by_hour(plan.fleet.crews)}
