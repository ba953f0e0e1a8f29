"""The import report's figures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.arrays import Floats, known, thinned
from simulator.regions.fleet import Fleet, on_duty_by_minute
from simulator.regions.time_covered import Coverage, minute_of_week
from simulator.week import DAY_NAMES, HOUR, WEEK
from studies.importing.building import Built
from studies.importing.checking.comparison import LogComparison
from studies.presentation.base_map import base_map
from studies.presentation.figures import BLUE, GREY, new_figure, styled
from studies.presentation.shading import by_level
from studies.presentation.svg_map import Drawing, draw_map, fleet_marks

DURATION_LABELS = {
    "handling": "Handling",
    "turnout": "Turnout",
    "on_scene": "On scene",
    "handover": "Handover",
}
_HOURS = np.arange(WEEK // HOUR + 1)
_DRAWS = 50_000
_PALE = "#c5ccd6"


def demand_map(built: Built) -> Drawing:
    region, fleet = built.region, built.fleet.counts
    per_day = 24 * region.period_share @ region.demand.sum(axis=1)
    # Zones are small where calls are many, so their own counts would hide the busy parts.
    km2 = base_map(region).cell_areas
    shading = by_level("Calls a year per km\u00b2", 365 * per_day / np.where(km2 > 0, km2, np.nan))
    return draw_map(region, fleet_marks(fleet, region.stations), shading, hospitals=True)


@styled
def weekly_profile(built: Built) -> Figure:
    region, time = built.region, built.log.time[built.fitted]
    hours = Coverage.of(time).hours_in(np.arange(WEEK) // HOUR)
    calls = np.bincount(minute_of_week(time) // HOUR, minlength=len(hours))
    fitted = region.demand.sum(axis=(1, 2))[region.period_of_minute].reshape(-1, HOUR).mean(axis=1)
    figure, axes = new_figure(size=(9, 3))
    observed = calls / np.where(hours > 0.5, hours, np.nan)
    axes.stairs(observed, _HOURS, fill=True, color=_PALE, label="Observed")
    axes.stairs(fitted, _HOURS, baseline=None, color=BLUE, linewidth=2, label="Fitted")
    _label_week(figure, axes, "Calls an hour")
    return figure


def _label_week(figure: Figure, axes: Axes, quantity: str) -> None:
    axes.set_xticks(_HOURS[::24], [""] * 8)
    axes.set_xticks(_HOURS[12::24], [day[:3].title() for day in DAY_NAMES], minor=True)
    axes.tick_params(which="minor", length=0)
    axes.set(xlim=(0, _HOURS[-1]), ylim=(0, None), ylabel=quantity)
    figure.legend(loc="outside upper right", ncols=3)


@styled
def durations(built: Built) -> Figure | None:
    """Cumulative shares, which need no bins and so also suit logs that round to the minute."""
    samples = {
        name: built.fitted_spells.minutes[name][built.fitted]
        for name in DURATION_LABELS
        if name in built.fitted_spells.minutes
        and len(known(built.fitted_spells.minutes[name][built.fitted]))
    }
    if not samples:
        return None
    size = (max(4, 2.4 * len(samples)), 2.9)
    figure, panels = new_figure(1, len(samples), size=size, squeeze=False, sharey=True)
    rng = np.random.default_rng(0)
    for axes, (name, minutes) in zip(panels[0], samples.items(), strict=True):
        kinds = built.typing.of_call[built.fitted][~np.isnan(minutes)]
        counts = np.rint(np.bincount(kinds) * _DRAWS / len(kinds)).astype(int)
        drawn = [
            getattr(kind, name).draw(rng, count)
            for kind, count in zip(built.region.call_types, counts, strict=False)
        ]
        _cumulative(axes, minutes, np.concatenate(drawn), "Fitted")
        axes.set_title(DURATION_LABELS[name])
    panels[0, 0].set_ylabel("Share of calls")
    panels[0, -1].legend(loc="lower right")
    return figure


def _cumulative(axes: Axes, observed: Floats, modelled: Floats, label: str) -> None:
    shares = np.linspace(0, 0.99, 199)
    seen, drawn = (np.quantile(thinned(known(x), _DRAWS), shares) for x in (observed, modelled))
    axes.plot(seen, shares, color=GREY, linewidth=3, alpha=0.6, label="Observed")
    axes.plot(drawn, shares, color=BLUE, linestyle="--", label=label)
    axes.set(xlabel="Minutes", xlim=(0, None), ylim=(0, 1))


@styled
def responses(comparison: LogComparison) -> Figure | None:
    if not len(known(comparison.observed.response)):
        return None
    figure, axes = new_figure(size=(6, 3.2))
    _cumulative(axes, comparison.observed.response, comparison.simulated.response, "Simulated")
    axes.set_ylabel("Share of calls reached")
    axes.legend(loc="lower right")
    return figure


@styled
def busy_vehicles(comparison: LogComparison, fleet: Fleet) -> Figure | None:
    observed, simulated = comparison.observed.busy_by_hour, comparison.simulated.busy_by_hour
    if observed is None or simulated is None:
        return None
    figure, axes = new_figure(size=(9, 3))
    axes.stairs(observed, _HOURS, fill=True, color=_PALE, label="Observed")
    axes.plot(_HOURS[:-1] + 0.5, simulated, color=BLUE, label="Simulated")
    on_duty = on_duty_by_minute(fleet.crews)[HOUR // 2 :: HOUR]
    axes.stairs(on_duty, _HOURS, baseline=None, color=GREY, linestyle=":", label="On duty")
    _label_week(figure, axes, "Busy vehicles")
    return figure
