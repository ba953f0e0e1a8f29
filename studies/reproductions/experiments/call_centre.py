"""Call takers and dispatchers against generalists: Tables 9 and 10 of van Buuren et al."""

import time
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from simulator import Estimate, Region
from simulator.call_centre import (
    CallCentre,
    cheapest_staffing,
    compare_with_published,
    load_call_centre,
    published_results,
    simulate_call_centre,
)
from studies.presentation.wording import counted
from studies.reproductions.kit import plots
from studies.reproductions.kit.columns import style
from studies.reproductions.kit.intervals import Outright, outright, with_interval
from studies.reproductions.kit.lab import ExperimentSettings, Lab, Several
from studies.reproductions.kit.report import Report

DIFFERENTIATED, GENERALISTS = MODELS = ("differentiated", "generalists")
RECONCILED, PRINTED = INPUTS = ("reconciled", "printed")
POOLS = ["call_takers", "dispatchers", "generalists"]
KINDS = {
    "busy": "busy_percent",
    "pick_up": "answered_percent",
    "centre_time": "centre_time_minutes",
}
_PUBLISHED_COSTS = np.array([70, 55, 90])  # by pool, in thousands of euros a year


class StaffingSettings(ExperimentSettings):
    rates: tuple[PositiveFloat, ...] = Field(tuple(range(100, 3001, 100)), min_length=1)
    calls: int = Field(50_000, ge=100, le=2_000_000)
    replications: Several = 5


QUICK = {"rates": (100, 300, 600, 1000), "calls": 1000, "replications": 3}


def run(settings: StaffingSettings, lab: Lab, report: Report) -> None:
    began, region = time.monotonic(), lab.own_region()
    sampling = settings.model_dump(include={"calls", "replications"}) | {"seed": lab.seed}
    changes = {f"simulation.{key}": value for key, value in sampling.items()}
    centre = load_call_centre(RECONCILED, changes | {"calls_per_day": 2000, "staff.generalists": 5})
    report.judge(five_generalists_fail=outright(not simulate_call_centre(centre).stable))

    def search(rates: Any) -> pd.DataFrame:
        cases = product(sorted(rates, reverse=True), MODELS)
        found = lab.map("Staffing", lambda case: _cheapest(changes, *case), cases)
        return pd.DataFrame(found.values()).sort_values("calls_per_day", kind="stable")

    cheapest = search(settings.rates)
    _report_search(cheapest, report)
    if region is not None:
        rates = _incoming_calls(region, centre, report)
        table = rates.merge(search(rates["calls_per_day"]))
        report.table("region", f"The cheapest staffing for each period of {region.name}.", table)
    sets = lab.map("Published staffings", lambda x: compare_with_published(x, changes), INPUTS)
    _report_tables(sets, report)

    runs = cheapest["staffings_tried"].sum() + len(sets) * len(published_results())
    report.remarks.append(
        f"This took {time.monotonic() - began:.0f} seconds of wall time with "
        f"{counted(lab.executor.workers, 'worker')}, for {runs * settings.replications:,} runs of "
        f"{settings.calls:,} calls. The paper took 10.5 hours for 2,676 runs of 50,000 calls, on "
        "about 14 cores of two Xeon E5-2640 v2. The hardware differs, and our search stops at the "
        "cheapest staffing that will do, so the times are no benchmark."
    )


def _cheapest(changes: Mapping[str, Any], rate: float, model: str) -> dict[str, Any]:
    found = cheapest_staffing(
        load_call_centre(RECONCILED, {**changes, "calls_per_day": rate}), model
    )
    best = found.best
    busiest = max(value for name, value in best.metrics.items() if name.startswith("busy"))
    # Chance may have decided if the winner barely passed, or a cheaper staffing barely failed.
    narrow = [x for x in found.tried if x.close_calls and set(x.misses) <= set(x.close_calls)]
    return {
        "model": model,
        "calls_per_day": rate,
        **dict(best.staff),
        "cost_in_thousand_euros": best.cost / 1000,
        **dict(zip(with_interval("busiest_percent"), 100 * np.array(busiest), strict=True)),
        "staffings_tried": len(found.tried),
        "close_call": bool(narrow),
    }


def _incoming_calls(region: Region, centre: CallCentre, report: Report) -> pd.DataFrame:
    served = np.dot(
        centre.stream_probabilities(), [x.ambulance_probability for x in centre.streams]
    )
    report.assume(
        f"The region gives only its call rates, for the table of its periods. They count calls "
        f"that get an ambulance, which are {served:.0%} of the centre's. The claims are tested on "
        "the paper's rates."
    )
    rates = (24 * region.demand.sum(axis=(1, 2)) / served).round(1)
    return pd.DataFrame({"period": region.periods, "calls_per_day": rates}).query(
        "calls_per_day > 0"
    )


def _share(is_true: pd.Series, is_close: pd.Series) -> Estimate:
    """In percent. The interval lets every close call fall either way."""
    shares = (is_true, is_true & ~is_close, is_true | is_close)
    return Outright(*(100 * float(share.mean()) for share in shares))


def _report_search(ours: pd.DataFrame, report: Report) -> None:
    theirs = published_results().query("table == 9")
    theirs = theirs.assign(model=np.where(theirs["generalists"] > 0, GENERALISTS, DIFFERENTIATED))
    theirs["cost_in_thousand_euros"] = theirs[POOLS] @ _PUBLISHED_COSTS
    both = pd.concat(
        frame.assign(staffing=frame["model"] + whose)
        for frame, whose in ((ours, ", ours"), (theirs, ", published"))
    )
    figure = plots.curves(both, "calls_per_day", "cost_in_thousand_euros", by="staffing")
    report.figure("costs", "The yearly cost of the cheapest staffing that will do.", figure)
    printed = theirs[["model", "calls_per_day"]].assign(published=_staffing(theirs))
    table = ours.assign(staffing=_staffing(ours)).merge(printed, how="left")
    caption = "The search. A staffing is call takers, dispatchers and generalists."
    report.table("search", caption, table.drop(columns=POOLS))

    split, general = (ours[ours["model"] == x].set_index("calls_per_day") for x in MODELS)
    close = split["close_call"] | general["close_call"]
    cost = split["cost_in_thousand_euros"] - general["cost_in_thousand_euros"]
    agents = split[POOLS].sum(axis=1) - general[POOLS].sum(axis=1)
    known = table.dropna(subset="published")
    report.judge(
        same_staffings=_share(known["staffing"] == known["published"], known["close_call"]),
        generalists_sometimes=_share(cost > 0, close),
        differentiation_mostly=_share(cost < 0, close),
        no_fewer_agents=_share(agents >= 0, close),
        busy_ceiling=Estimate(*ours[with_interval("busiest_percent")].max()),
    )


def _staffing(frame: pd.DataFrame) -> list[str]:
    return [", ".join(map(str, counts)) for counts in frame[POOLS].itertuples(index=False)]


def _report_tables(sets: Mapping[str, pd.DataFrame], report: Report) -> None:
    rows = pd.concat(sets, names=["parameters", None]).reset_index(level="parameters")
    rows = rows.rename(columns={"mean": "ours", "low": "ours_low", "high": "ours_high"})
    rows = rows.reset_index(drop=True)
    report.table("all-figures", "Every figure of Tables 9 and 10, beside ours.", rows)
    rows["staffing"], values = _staffing(rows), ["published", "ours", "ours_low", "ours_high"]
    rows["kind"] = rows["metric"].str.partition(".")[0].map(KINDS)
    rows.loc[rows["kind"] != KINDS["centre_time"], values] *= 100
    for number in (9, 10):
        both = rows[(rows["table"] == number) & rows["kind"].notna()].sort_values(
            "kind", kind="stable"
        )
        both["panel"] = [f"{style(kind).label}, " for kind in both["kind"]] + both["parameters"]
        figure = plots.agreement(both, "published", "ours", panels="panel", measure="kind")
        report.figure(f"table-{number}", f"Table {number}: ours against the published.", figure)
        main = rows[(rows["table"] == number) & (rows["parameters"] == RECONCILED)]
        caption = f"Table {number} with the reconciled inputs: ours / published."
        report.table(f"table-{number}", caption, _side_by_side(main))

    def largest_miss(parameters: str, number: int) -> Estimate:
        chosen = (rows["parameters"] == parameters) & (rows["table"] == number)
        busy = rows[chosen & (rows["kind"] == KINDS["busy"])]
        mean, low, high = (busy[name] - busy["published"] for name in with_interval("ours"))
        nearest, farthest = max(low.max(), -high.min(), 0), max(high.max(), -low.min())
        return Estimate(mean.abs().max(), nearest, farthest)

    mixed = rows[(rows["parameters"] == RECONCILED) & (rows["table"] == 10)]
    report.judge(
        printed_inputs=largest_miss(PRINTED, 9),
        table_9=largest_miss(RECONCILED, 9),
        table_10=largest_miss(RECONCILED, 10),
        all_stable=outright(mixed.groupby("staffing")["ours"].count().eq(0).sum()),
    )


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    shown = rows[rows["metric"].str.match(r"busy|.*(high|low)")]
    text = [
        f"{'unstable' if np.isnan(ours) else format(ours, '.1f')} / {published:.1f}"
        for ours, published in zip(shown["ours"], shown["published"], strict=True)
    ]
    unit = shown["kind"].str.rpartition("_")[2]
    cells = shown.assign(text=text, column=shown["metric"].str.replace(".", "_") + "_" + unit)
    wide = cells.pivot_table("text", ["staffing", "calls_per_day"], "column", "first", sort=False)
    return wide.fillna("").reset_index().sort_values("calls_per_day", kind="stable")
