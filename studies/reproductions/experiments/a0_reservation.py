"""Reserving vehicles for the most urgent calls, in the Erlang loss model (Cuervo Redel)."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from planning import Bases, allocate, erlang_b, erlang_loss, region_bases
from studies.reproductions.kit import plots
from studies.reproductions.kit.intervals import exact, outright
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab
from studies.reproductions.kit.report import Report

# Tables 2 and 4: urgent calls a day, and vehicles.
GRONINGEN = {
    "Groningen": (43.7, 9),
    "Veendam": (4.47, 1),
    "Stadskanaal": (3.93, 4),
    "Winschoten": (3.88, 4),
    "Appingedam": (2.25, 3),
    "Ter Apel": (2.04, 1),
    "Sappemeer": (1.72, 2),
    "Winsum": (1.54, 1),
    "Uithuizen": (1.13, 1),
    "Vlagtwedde": (0.66, 1),
    "Leens": (0.35, 1),
    "Niebert": (0.13, 2),
}
PERIODS = ("00:00 to 08:00", "08:00 to 16:00", "16:00 to 24:00")
READINGS = ("dedicated", "last-free")
DEMAND_FACTORS = (0.5, 1.0, 1.2, 1.5, 2.0)
ALL, A0, OTHER = ("loss_percent", "a0_loss_percent", "other_loss_percent")
ABOUT_GRONINGEN = (
    "groningen_loss",
    "most_bases_fail",
    "two_towns_struggle",
    "ten_are_too_few",
    "nine_to_reserve",
)
_A1_SHARE, _SERVICE_MINUTES = 0.552, 70
_TARGET = 5.0  # percent
_MOST_VEHICLES, _BASES_DRAWN = 10, 4


class ReservationSettings(ExperimentSettings):
    a0_share: float = Field(0.06, gt=0, le=1)
    period_factors: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.6, 1.4, 1.0)
    vehicles: Count | None = None


QUICK: dict[str, Any] = {}


def run(settings: ReservationSettings, lab: Lab, report: Report) -> None:
    bases = _bases(settings, lab, report)
    assert bases.vehicles is not None
    by_calls = np.argsort(-bases.period_share @ bases.calls_per_hour, kind="stable")
    largest = [bases.names[index] for index in by_calls[:_BASES_DRAWN]]
    _baseline(bases, lab, report)
    _add_a0(bases, report)

    def vary(name: str, key: str, cases: dict[Any, Bases], caption: str) -> pd.DataFrame:
        losses = {value: _losses(case) for value, case in cases.items()}
        table: pd.DataFrame = pd.concat(losses, names=[key]).reset_index()
        shown = table[table["base"].isin(largest)]
        figure = plots.curves(shown, key, A0, OTHER, by="base")
        report.figure(name, f"E3, at the largest bases: {caption}", figure)
        report.table(name, "The same for every base.", table)
        return table.set_index(["base", key]).sort_index()

    one = bases.replace(reserved=1)
    cases = {x: one.replace(calls_per_hour=x * bases.calls_per_hour) for x in DEMAND_FACTORS}
    demand = vary("demand", "demand_factor", cases, "other demand, with one vehicle for A0.")
    most = max(_MOST_VEHICLES, int(bases.vehicles.max()))
    sizes: dict[Any, Bases] = {n: bases.replace(vehicles=n) for n in range(1, most + 1)}
    fleet = vary("vehicles", "vehicles", sizes, "other numbers of vehicles, none reserved.")
    reserve = {}
    for reading in READINGS:
        cases = {n: bases.replace(reserved=n, reservation=reading) for n in range(1, most + 1)}
        caption = f"{reading} vehicles for A0, or all that a base has if it has fewer."
        reserve[reading] = vary(f"reserve-{reading}", "reserved", cases, caption)

    report.judge(demand_raises_loss=exact(demand.groupby("base")[ALL].diff().min()))
    if not lab.has_own_region:
        enough = reserve["dedicated"][A0]["Groningen"] < _TARGET
        report.judge(
            nine_to_reserve=outright(enough.idxmax()),
            ten_are_too_few=outright(fleet[OTHER]["Groningen", 10]),
        )


def _bases(settings: ReservationSettings, lab: Lab, report: Report) -> Bases:
    if (region := lab.own_region()) is None:
        calls_a_day, vehicles = np.array(list(GRONINGEN.values())).T
        factors = np.array(settings.period_factors) / np.mean(settings.period_factors)
        report.assume(
            "The thesis says that the middle of the day is busiest, but not by how much. The "
            f"periods have {', '.join(f'{x:.2g}' for x in factors)} times the mean demand."
        )
        groningen = Bases(
            list(GRONINGEN),
            calls_per_hour=np.outer(factors, calls_a_day / 24),
            service_minutes=_SERVICE_MINUTES,
            urgent_share=_A1_SHARE * settings.a0_share,
            vehicles=vehicles,
            periods=PERIODS,
        )
        if settings.vehicles is None:
            return groningen
        report.assume(f"The {settings.vehicles} vehicles are spread so that fewest calls are lost.")
        return allocate(groningen, settings.vehicles)
    report.assume(
        f"Each staffed station serves the zones nearest to it, and {settings.a0_share:.0%} of the "
        "top priority's calls are A0."
    )
    report.leave_untested(*ABOUT_GRONINGEN, because="It is about Groningen's own fleet and calls.")
    own = region_bases(region, lab.fleet(region, settings.vehicles, 30))
    load, rate = own.urgent_load + own.other_load, own.calls_per_hour
    return own.replace(
        service_minutes=60 * load / np.where(rate > 0, rate, 1),
        urgent_service_minutes=None,
        urgent_share=own.urgent_share * settings.a0_share,
        reserved=0,
    )


def _losses(bases: Bases) -> pd.DataFrame:
    """By base, in percent of a whole day's calls."""
    rows = erlang_loss(bases)
    calls, share = rows["calls_per_day"], bases.urgent_share.T.ravel()
    parts = {
        ALL: ("loss", calls),
        A0: ("urgent_loss", calls * share),
        OTHER: ("other_loss", calls * (1 - share)),
    }

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(rows["base"], sort=False).sum()

    return pd.DataFrame(
        {name: 100 * total(rows[loss] * n) / total(n) for name, (loss, n) in parts.items()}
    )


def _baseline(bases: Bases, lab: Lab, report: Report) -> None:
    assert bases.vehicles is not None
    rows = erlang_loss(bases)
    rows[ALL] = 100 * rows["loss"]
    figure = plots.dots(rows, "base", ALL, by="period")
    report.figure("baseline", "E1: calls that find no vehicle at their base.", figure)
    shown = rows[["base", "period", "vehicles", "calls_per_hour", "load", ALL]]
    report.table("baseline", "E1, by base and period.", shown)

    today = bases.vehicles.max(axis=0)
    best = allocate(bases, int(today.sum()))
    assert best.vehicles is not None
    losses = _losses(bases)[ALL]
    table = losses.to_frame().assign(
        vehicles=today, best_vehicles=best.vehicles[0], best_loss_percent=_losses(best)[ALL]
    )
    report.table("allocation", "Today's fleet, and the one that loses least.", table.reset_index())
    report.judge(most_bases_fail=outright(100 * (losses.dropna() > _TARGET).mean()))
    if not lab.has_own_region:
        loads = np.arange(1, 50, 0.1)
        report.remarks.append(
            f"The city of Groningen's stated inputs give a load of "
            f"{GRONINGEN['Groningen'][0] * _SERVICE_MINUTES / 1440:.2f} on 9 vehicles. Losing half "
            f"of its calls would take a load of {loads[erlang_b(9, loads) >= 0.5][0]:.0f}."
        )
        report.judge(
            groningen_loss=outright(rows.loc[rows["base"] == "Groningen", ALL].max()),
            two_towns_struggle=outright(losses[["Veendam", "Uithuizen"]].min()),
        )


def _add_a0(bases: Bases, report: Report) -> None:
    cases = {"none": _losses(bases)}
    cases |= {f"1 {x}": _losses(bases.replace(reserved=1, reservation=x)) for x in READINGS}
    table = pd.concat(cases, names=["reserved"]).reset_index()
    figure = plots.dots(table, "base", A0, OTHER, by="reserved")
    report.figure("a0", "E2: with A0 calls, and one vehicle at each base kept for them.", figure)
    report.table("a0", "E2, under both readings of a reservation.", table)
    none, dedicated = cases["none"], cases["1 dedicated"]
    report.judge(
        one_is_enough=outright(100 * (dedicated[A0].dropna() < _TARGET).mean()),
        others_pay=exact((dedicated - none)[OTHER].min()),
        one_helps_a0=outright(100 * ((none - dedicated)[A0].dropna() > 0).mean()),
    )
