"""Putting the report together."""

from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.simulate_fleet import Progress
from studies.definition.crews.new_stations import new_station_names, site_gains
from studies.definition.crews.rosters import fleet_at
from studies.presentation.figures import embed
from studies.presentation.pages import write_page
from studies.presentation.wording import counted, in_sentence, listed
from studies.report import charts, maps, tables
from studies.report.answer import answer_from
from studies.report.assumptions import assumptions_of, call_types_table, targets_in_words
from studies.report.breakdown import FEWEST_CALLS, Breakdown
from studies.report.evidence import Evidence
from studies.report.exports import write_exports
from studies.runs.manifest import REPORT
from studies.runs.over_worlds import worlds_of
from studies.runs.run import Run

_TEMPLATE = Path(__file__).with_name("report.html")


def write_report(
    run: Run, out: str | Path | None = None, *, progress: Progress | None = None
) -> Path:
    """Write `report.html` and its exports into the run's folder, or into the folder `out`.

    Returns the page's path. The same run gives the same files. No other oracle is ever run.
    """
    folder = run.folder if out is None else Path(out)
    if folder.is_file():
        raise InputError(f"{folder}: is a file. Give a folder for the report and its exports.")
    evidence = Evidence(run, progress)
    context = _context(evidence)
    folder.mkdir(parents=True, exist_ok=True)
    write_page(folder / REPORT, _TEMPLATE, exports=write_exports(evidence, folder), **context)
    return folder / REPORT


def _context(evidence: Evidence) -> dict[str, Any]:
    run, answer = evidence.run, answer_from(evidence)
    region, breakdown = run.region, evidence.breakdown
    check = evidence.validations.get(run.objective.output)
    return {
        "run": run,
        "evidence": evidence,
        "answer": answer,
        "objective": in_sentence(run.objective.output),
        "counted": counted,
        "fleet_map": region and embed(maps.fleet_map(region, evidence.fleet, evidence.moves)),
        "worlds": worlds_of(run.simulation),
        "by_moves": tables.by_moves_table(evidence),
        "moves": tables.moves_table(evidence),
        "stations": tables.stations_table(evidence, answer.name),
        "new_stations": _new_stations(evidence),
        "roster": tables.roster_table(evidence),
        "simulated": breakdown and _simulated(evidence, breakdown, answer.name),
        "finalists": tables.finalists_table(evidence),
        "sizes": tables.sizes_table(evidence),
        "learning_chart": embed(charts.learning_chart(run, evidence.result)),
        "validation_chart": check and embed(charts.validation_chart(check[0])),
        "validation": tables.validation_table(evidence),
        "unfit": [folded.warning for folded, _ in evidence.validations.values() if folded.warning],
        "assumptions": assumptions_of(run),
    }


def _new_stations(evidence: Evidence) -> dict[str, Any] | None:
    run, region = evidence.run, evidence.run.region
    if not (candidates := new_station_names(run.study.space.new_stations)) or region is None:
        return None
    fleet = fleet_at(run.space, evidence.best.point if run.baseline is None else run.baseline)
    sites = site_gains(region, fleet, run.study)
    is_time = sites.base == "mean_response"
    label = f"Gain in {in_sentence(sites.base)} ({'seconds' if is_time else 'points'})"
    gains = sites.everywhere() * (60 if is_time else 100)
    opened = [name for name in candidates if name in evidence.fleet]
    picture = embed(maps.site_map(region, gains, label, candidates, opened))
    return {"map": picture, "opened": opened and listed(opened), "candidates": len(candidates)}


def _simulated(evidence: Evidence, breakdown: Breakdown, name: str) -> dict[str, Any]:
    """The parts that only ambulab's own simulator can give."""
    region = evidence.run.region
    assert region is not None
    shown = [(name, evidence.fleet, breakdown.judged_zones["late_fraction"].to_numpy())]
    if evidence.baseline:
        before = breakdown.judged_zones["late_fraction_baseline"].to_numpy()
        shown.append(("Baseline", evidence.baseline, before))
    scale = maps.late_scale(*(shares for *_, shares in shown))
    names = [title for title, *_ in shown]
    curves = zip(
        region.call_types, breakdown.minutes, breakdown.reached.swapaxes(0, 1), strict=True
    )
    worst, losers = tables.zone_tables(evidence, breakdown, name)
    return {
        "late_maps": {
            title: embed(maps.late_map(region, fleet, shares, scale, title))
            for title, fleet, shares in reversed(shown)
        },
        "worst_zones": worst,
        "losing_zones": losers,
        "targets": targets_in_words(region),
        "fewest_calls": FEWEST_CALLS,
        "responses": {
            kind.name: embed(charts.response_chart(kind, minutes, reached, names))
            for kind, minutes, reached in curves
        },
        "measures": tables.measures_table(evidence, breakdown, name),
        "margins": tables.margins_table(evidence),
        "call_types": call_types_table(region),
    }
