"""Who gains and who loses: by district or area, and by zone."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from studies.advice.appraisal import AreaVerdicts
from studies.presentation.cells import Columns, Number, amount, tabulate
from studies.presentation.names import place_names
from studies.presentation.numbers import metric_style
from studies.presentation.pages import PageTable
from studies.report.evidence import Evidence

Row = Mapping[Any, Any]

_ON_THE_FIRST_PAGE = 12
_ZONES_LISTED = 10


def _with_interval(places: AreaVerdicts, row: Row, *, difference: bool) -> Number:
    column, scale = places.measure + "_change" * difference, metric_style(places.measure).scale
    digits = f"{'+' * difference}.{places.digits}f"
    mean, low, high = (amount(scale * row[column + e], digits) for e in ("", "_low", "_high"))
    if difference:
        return Number(
            f"{mean} ({low} to {high})", mean.values + low.values + high.values, mean.form
        )
    level = places.level(row[column])
    ends = [row[column + end] for end in ("", "_low", "_high")]
    return Number(f"{level} ({low} to {high})", ends, level.form)


def _figures(places: AreaVerdicts) -> Columns:
    measure = places.measure
    if not places.compares:
        return {places.label: lambda row: _with_interval(places, row, difference=False)}
    return {
        "Today": lambda row: places.level(row[f"{measure}_baseline"]),
        "Plan": lambda row: places.level(row[measure]),
        f"Change, {places.unit}": lambda row: _with_interval(places, row, difference=True),
    }


def _name(places: AreaVerdicts) -> Columns:
    heading = "District" if places.areas.are_districts else "Area around"
    return {heading: lambda row: places.areas.heading(row["area"])}


def areas_table(places: AreaVerdicts) -> PageTable:
    columns = _name(places)
    if places.compares:
        columns["Verdict"] = lambda row: row["verdict"].replace("unclear", "no clear change")
    columns["Calls a year"] = lambda row: amount(row["calls_per_year"])
    rows = places.table.to_dict("records")
    return tabulate(columns | _figures(places), rows, 1 + places.compares)


def leading_areas(places: AreaVerdicts) -> pd.DataFrame:
    """Those that lose most and those that gain most, with clear changes before the rest."""
    table = places.table
    if not places.compares:
        return table.head(_ON_THE_FIRST_PAGE)
    half = _ON_THE_FIRST_PAGE // 2
    by_size = table[f"{places.measure}_change"].abs().sort_values(ascending=False).index
    losers, gainers = places.losers.index, places.gainers.index[::-1]
    wanted = dict.fromkeys([*losers[:half], *gainers[:half], *losers, *gainers, *by_size])
    return table[table.index.isin(list(wanted)[:_ON_THE_FIRST_PAGE])]


def leading_areas_table(places: AreaVerdicts) -> PageTable:
    return tabulate(_name(places) | _figures(places), leading_areas(places).to_dict("records"))


def zone_tables(evidence: Evidence, places: AreaVerdicts) -> dict[str, PageTable]:
    """The zones that are served worst, and those that clearly lose most."""
    region, measure = evidence.run.region, places.measure
    assert region is not None
    zones = evidence.judged_zones.assign(place=place_names(region))
    columns: Columns = {
        "Place": lambda row: row["place"],
        "Zone": lambda row: row["zone"],
        "Calls a year": lambda row: amount(row["calls_per_year"]),
        **_figures(places),
    }
    lists = {"Worst-served zones": zones[zones[measure] > 0].nlargest(_ZONES_LISTED, measure)}
    if places.compares:
        losers = zones[zones["verdict"] == "worse"]
        lists["Zones that lose most"] = losers.nlargest(_ZONES_LISTED, f"{measure}_change")
    return {name: tabulate(columns, rows.to_dict("records"), 2) for name, rows in lists.items()}
