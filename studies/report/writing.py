"""Putting the report together."""

from pathlib import Path
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.experiment import FEWEST_CALLS, Progress
from simulator.measures.curves import minutes_by_type
from studies.definition.crews.new_stations import new_station_names, site_gains
from studies.definition.crews.rosters import fleet_at, unit_of
from studies.presentation.figures import embed
from studies.presentation.names import calls_of
from studies.presentation.pages import PageTable, write_page
from studies.presentation.wording import counted, in_sentence, listed
from studies.report import charts, maps
from studies.report.assumptions import assumptions_of, targets_in_words
from studies.report.evidence import Evidence
from studies.report.exports import write_exports, write_tables
from studies.report.tables import model, places, plan, rules
from studies.runs.manifest import REPORT
from studies.runs.outcome import worlds_of
from studies.runs.run import Run

_TEMPLATE = Path(__file__).with_name("page") / "report.html"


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
    tables, context = _tables(evidence), _context(evidence)
    folder.mkdir(parents=True, exist_ok=True)
    exports = [write_tables(evidence, tables, folder), *write_exports(evidence, folder)]
    write_page(folder / REPORT, _TEMPLATE, tables=tables, exports=exports, **context)
    return folder / REPORT


def _tables(evidence: Evidence) -> dict[str, PageTable]:
    """Those that have rows, by the names of their sheets."""
    run, tables = evidence.run, dict[str, PageTable]()
    if run.space.sites:
        tables |= {
            "Moves": plan.moves_table(evidence),
            "Gain by moves": plan.by_moves_table(evidence),
            "Stations": plan.stations_table(evidence),
            "Shifts": plan.shifts_table(evidence),
            "Roster": plan.roster_table(evidence),
            "Cost": plan.curve_table(evidence),
        }
    if (crews := plan.crews_by_hour(evidence)) is not None:
        tables["Crews by hour"] = plan.hours_table(crews)
    if evidence.places and evidence.appraisal:
        for each in evidence.partitions:
            tables[f"By {each.areas.noun}"] = places.areas_table(each)
        tables |= places.zone_tables(evidence, evidence.places)
        tables["Measures"] = model.measures_table(evidence, evidence.appraisal)
        tables["One more or fewer"] = model.margins_table(evidence)
    tables["Runners-up"] = model.finalists_table(evidence)
    tables["Validation"] = model.validation_table(evidence)
    if run.simulation:
        fleet = fleet_at(run.space, evidence.best.point)
        tables["Settings"] = rules.rules_table(run.simulation.region, fleet, run.space.parameters)
    return {name: table for name, table in tables.items() if table.rows}


def _context(evidence: Evidence) -> dict[str, Any]:
    run, region = evidence.run, evidence.run.region
    check = evidence.validations.get(run.objective.output)
    crews = plan.crews_by_hour(evidence)
    has_map = region is not None and bool(run.space.sites)
    return {
        "run": run,
        "evidence": evidence,
        "advice": evidence.advice,
        "objective": in_sentence(run.objective.output),
        "unit": unit_of(run.space),
        "counted": counted,
        "worlds": worlds_of(run.simulation),
        "first_map": has_map and region and maps.first_map(evidence, region),
        "fleet_map": has_map and region and maps.fleet_map(evidence, region),
        "new_stations": _new_stations(evidence),
        "crews_chart": crews is not None and embed(charts.crews_chart(crews)),
        "cost_chart": evidence.curve and embed(charts.cost_chart(evidence)),
        "simulated": _simulated(evidence),
        "learning_chart": embed(charts.learning_chart(run, evidence.result)),
        "validation_chart": check and embed(charts.validation_chart(check[0])),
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
    opened = [evidence.station(name) for name in candidates if name in evidence.fleet]
    return {
        "map": maps.site_map(region, gains, label, candidates, evidence.fleet),
        "opened": opened and listed(opened),
        "candidates": len(candidates),
    }


def _simulated(evidence: Evidence) -> dict[str, Any] | None:
    """The parts that only ambulab's own simulator can give."""
    region, appraisal, areas = evidence.run.region, evidence.appraisal, evidence.places
    if not (region and appraisal and areas):
        return None
    names = ["Plan", "Today"][: 1 + areas.compares]
    shares = np.stack([one.shares for one in reversed(appraisal.experiment.curves)], axis=1)
    curves = zip(region.call_types, minutes_by_type([region]).values(), shares, strict=True)
    return {
        "places": areas,
        "leading": places.leading_areas_table(areas),
        "verdicts": list(places.leading_areas(areas)["verdict"]),
        "zone_maps": maps.zone_maps(evidence, region, areas),
        "targets": targets_in_words(region),
        "fewest_calls": FEWEST_CALLS,
        "responses": {
            calls_of(kind.name): embed(charts.response_chart(kind, minutes, reached, names))
            for kind, minutes, reached in curves
        },
    }
