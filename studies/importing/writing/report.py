"""The import report: what was read, what was assumed, and how well the result matches the log."""

from pathlib import Path

import numpy as np

from simulator.arrays import Ints, known
from simulator.regions.settings.durations import Duration
from studies.importing.building import Built
from studies.importing.checking.comparison import TOLERANCE
from studies.importing.fitting.travel import minutes_to_hospital
from studies.importing.writing import figures
from studies.importing.writing.wording import describe_means
from studies.presentation.figures import embed
from studies.presentation.pages import write_page

_ROWS_SHOWN = 20


def write_report(path: Path, built: Built) -> None:
    record, comparison = built.record, built.comparison
    drawn = {
        "map": figures.demand_map(built),
        "week": figures.weekly_profile(built),
        "durations": figures.durations(built),
        "responses": figures.responses(comparison) if comparison else None,
        "busy": figures.busy_vehicles(comparison) if comparison else None,
    }
    checks = comparison.checks if comparison else []
    write_page(
        path,
        Path(__file__).with_name("report.html"),
        region=built.region,
        record=record,
        calls=f"{len(built.log.time):,}",
        rows_read=f"{record.rows_read:,}",
        fitted=_dates(built, built.fitted),
        checked=_dates(built, built.checked),
        fleet=built.fleet,
        fleet_basis=built.fleet_basis,
        tolerance=f"{TOLERANCE:.0%}",
        agrees=all(check.agrees for check in checks),
        checks=[
            (
                check.label[0].upper() + check.label[1:],
                f"{check.observed:.2f}",
                f"{check.simulated:.2f}",
                f"{check.difference:+.1%}",
                "yes" if check.agrees else "NO",
            )
            for check in checks
        ],
        dropped=_by_reason(record.dropped),
        unused=_by_reason(record.unused),
        columns=[
            (file, *pair) for file, chosen in record.columns.items() for pair in chosen.items()
        ],
        means=describe_means(built.spells.means()),
        types=_types(built),
        durations=_durations(built),
        to_hospital=_drive_to_hospital(built),
        pictures={name: embed(figure) for name, figure in drawn.items() if figure},
    )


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
            kind.name,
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
        minutes = built.spells.minutes.get(name)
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
                    kind.name,
                    duration.distribution + (" (default)" if minutes is None else ""),
                    f"{len(seen):,}",
                    f"{seen.mean():.2f}" if len(seen) else "",
                    f"{duration.expected():.2f}",
                )
            )
    return rows


def _drive_to_hospital(built: Built) -> tuple[str, str] | None:
    """Observed and modelled mean minutes, for the same calls."""
    observed, history = built.spells.minutes.get("to_hospital"), built.region.history
    if observed is None or history is None or not built.region.hospitals:
        return None
    modelled = minutes_to_hospital(built.region)[history.zone[~np.isnan(observed)]]
    return f"{np.nanmean(observed):.1f}", f"{modelled.mean():.1f}"
