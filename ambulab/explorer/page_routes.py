"""The routes that only the page uses. They take any plan, and may change."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from pydantic import Field, StrictInt

from ambulab.explorer.documents import confirmation, fleet_file, metric_row, prediction
from ambulab.explorer.map_data import Document
from simulator.limits import MOST_REPLICATIONS
from studies.advice.appraisal import Appraisal
from studies.advice.relocation import count_moves
from studies.definition.crews.rosters import fleet_at
from studies.definition.fleet_sources import usual_conditions
from studies.presentation.names import as_heading, district_name
from studies.presentation.numbers import metric_label
from studies.presentation.shading import by_level
from studies.presentation.wording import listed
from studies.questions.best_from_here import suggestion
from studies.questions.edited_plan import Plan, PlanRequest, on_duty_by_hour
from studies.questions.tried_plan import NEIGHBOURHOOD, appraise_plan
from studies.replayed_day import simulate_day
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
        return _effort(plan) | prediction(plan.what_if)

    @router.post("/simulate")
    def simulate(asked: PlanRequest) -> Document:
        plan = Plan(run, asked)
        with alone():
            if run.simulation is None:
                return confirmation(run, *plan.what_if.confirm())
            appraisal = appraise_plan(run, plan.fleet, plan.at, plan.simulation)
        overall = {name: appraisal.overall(name) for name in run.outputs}
        document = _effort(plan) | confirmation(run, overall, appraisal.trial.replications)
        return document | {"districts": _districts(run, appraisal), "zones": _zones(appraisal)}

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
    run, moves = plan.run, None
    if run.baseline is not None and run.space.sites:
        moves = count_moves(run.space, fleet_at(run.space, run.baseline), plan.fleet, run.region)
    by_hour = on_duty_by_hour(plan.fleet.crews)
    return {"hours": plan.hours, "cost": plan.cost, "moves": moves, "byHour": by_hour}


def _districts(run: Run, appraisal: Appraisal) -> list[Document]:
    """Those with the calls to be judged, as in the report."""
    if run.region is None or not run.region.districts:
        return []
    measure, judged = appraisal.measure, appraisal.table("district").dropna(subset="verdict")
    return [
        metric_row(run, measure, appraisal.overall(f"{measure}.district.{name}"))
        | {"label": as_heading(name, district_name(name)), "measure": metric_label(measure)}
        for name in judged["district"]
    ]


def _zones(appraisal: Appraisal) -> Document:
    """Shares of late calls, or None with too few calls. `isClear` if a change is beyond chance."""
    table = appraisal.table(NEIGHBOURHOOD, "late_fraction")
    shares = table.filter(like="late_fraction").where(table["verdict"].notna()).round(4)
    columns = shares.astype(object).where(shares.notna(), None).to_dict("list")
    # The colours' classes go by today's plan, and so stay put while the plan changes.
    usual = shares.get("late_fraction_baseline", shares["late_fraction"]).to_numpy()
    breaks = list(map(float, by_level("", 100 * usual).edges))
    document = {"late": columns["late_fraction"], "breaks": breaks}
    if appraisal.arm:
        is_clear = table["verdict"].isin(["better", "worse"]).tolist()
        document |= {"change": columns["late_fraction_change"], "isClear": is_clear}
    return document
