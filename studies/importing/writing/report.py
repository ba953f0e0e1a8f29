"""The import report: what was read, what was assumed, and how well the result matches the log."""

from collections import Counter
from pathlib import Path

import numpy as np

from simulator.arrays import Ints, known
from simulator.regions.fleet import Fleet
from simulator.regions.settings.durations import Duration
from studies.importing.building import Built
from studies.importing.checking.comparison import LogComparison
from studies.importing.checking.service import Topic
from studies.importing.checking.verdict import in_numbers
from studies.importing.fitting.crews.fleets import describe_size
from studies.importing.writing import figures
from studies.importing.writing.wording import describe_means
from studies.presentation.figures import embed
from studies.presentation.names import type_name
from studies.presentation.pages import write_page

_ROWS_SHOWN = 20
_TOPICS: dict[Topic, str] = {
    "overall": "Overall",
    "type": "By call type",
    "distribution": "The response distribution",
    "district": "By district",
    "hour": "By time of day",
    "busy": "Busy vehicles by time of day",
}


def write_report(path: Path, built: Built) -> None:
    record, comparison = built.record, built.comparison
    drawn = {
        "week": figures.weekly_profile(built),
        "durations": figures.durations(built),
        "responses": figures.responses(comparison) if comparison else None,
        "busy": figures.busy_vehicles(comparison, built.fleet) if comparison else None,
    }
    write_page(
        path,
        Path(__file__).with_name("report.html"),
        region=built.region,
        record=record,
        calls=f"{len(built.log.time):,}",
        rows_read=f"{record.rows_read:,}",
        fitted=_dates(built, built.fitted),
        checked=_dates(built, built.checked),
        fleet=describe_size(built.fleet),
        shifts=_shifts(built.fleet),
        fleet_basis=built.fleet_basis,
        trial=_dates(built, built.trial),
        comparison=comparison,
        checks=_checks(comparison) if comparison else [],
        dropped=_by_reason(record.dropped),
        unused=_by_reason(record.unused),
        columns=[
            (file, *pair) for file, chosen in record.columns.items() for pair in chosen.items()
        ],
        means=describe_means(built.spells.means()),
        types=_types(built),
        durations=_durations(built),
        demand_map=figures.demand_map(built),
        pictures={name: embed(figure) for name, figure in drawn.items() if figure},
    )


def _checks(comparison: LogComparison) -> list[tuple[str, str, list[tuple[str, ...]]]]:
    """For each topic: its heading, a remark, and its rows."""
    sections, off = [], comparison.off
    for topic, heading in _TOPICS.items():
        rows: list[tuple[str, ...]] = []
        for check in comparison.on(topic):
            label, (observed, simulated, margin) = check.figure.label, in_numbers(check)
            verdict = "OFF" if check in off else "agrees"
            rows.append((label[0].upper() + label[1:], observed, f"± {margin}", simulated, verdict))
        total, freedom = comparison.chi_square(topic)
        remark = f"Chi-square is {total:.1f} on {freedom} degrees of freedom."
        if rows:
            sections.append((heading, remark if topic in ("district", "hour") else "", rows))
    return sections


def _shifts(fleet: Fleet) -> list[tuple[object, ...]]:
    crews: Counter[tuple[str, ...]] = Counter()
    for crew in fleet.crews:
        hours = "around the clock" if crew.start == crew.end else f"{crew.start} to {crew.end}"
        crews[crew.days, hours, crew.vehicle_class or ""] += crew.vehicles
    return [] if fleet.is_plain else [(*shift, count) for shift, count in crews.items()]


def _dates(built: Built, calls: slice) -> str:
    time = built.log.time[calls]
    return f"{built.log.date_of(time[0])} to {built.log.date_of(time[-1])} ({len(time):,} calls)"


def _by_reason(rows_by_reason: dict[str, Ints]) -> list[tuple[str, str, str]]:
    return [
        (
            reason,
            ", ".join(map(str, rows[:_ROWS_SHOWN])) + (", ..." if len(rows) > _ROWS_SHOWN else ""),
            f"{len(rows):,}",
        )
        for reason, rows in rows_by_reason.items()
    ]


def _types(built: Built) -> list[tuple[object, ...]]:
    calls = np.bincount(built.typing.of_call, minlength=len(built.region.call_types))
    return [
        (
            type_name(kind.name),
            ", ".join(rule.values or (kind.name,)),
            f"{count:,}",
            kind.priority,
            f"{kind.target:g}",
            f"{kind.speed:.2f}",
            f"{kind.transport_probability:.0%}",
        )
        for kind, rule, count in zip(
            built.region.call_types, built.typing.rules.values(), calls, strict=True
        )
    ]


def _durations(built: Built) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    of_call = built.typing.of_call[built.fitted]
    for name, label in figures.DURATION_LABELS.items():
        minutes = built.fitted_spells.minutes.get(name)
        for index, kind in enumerate(built.region.call_types):
            duration: Duration = getattr(kind, name)
            seen = (
                np.empty(0) if minutes is None else known(minutes[built.fitted][of_call == index])
            )
            if name == "handover" and not kind.transport_probability:
                continue
            rows.append(
                (
                    label,
                    type_name(kind.name),
                    duration.distribution + (" (default)" if minutes is None else ""),
                    f"{len(seen):,}",
                    f"{seen.mean():.2f}" if len(seen) else "",
                    f"{duration.expected():.2f}",
                )
            )
    return rows
