"""What the results rest on, in sentences."""

from itertools import groupby

import numpy as np

from simulator.regions.region import Region
from simulator.simulation import Simulation
from studies.advice.trial import history_days
from studies.definition.crews.rosters import RosterSpace, duties_of
from studies.presentation.names import calls_of
from studies.presentation.wording import counted, in_sentence, listed
from studies.runs.run import Run

_MOST_TYPES_NAMED = 4


def assumptions_of(run: Run) -> list[str]:
    aim = f"{'raise' if run.objective.maximise else 'lower'} {in_sentence(run.objective.output)}"
    unweighed = "Fairness was" if run.study.space.has_budget else "Cost and fairness were"
    sentences = [f"The one aim was to {aim}. {unweighed} not weighed.", *_limits(run)]
    if run.simulation is None:
        by_hand = run.study.oracle is not None and run.study.oracle.by_hand
        source = "were entered by hand" if by_hand else "come from the study's own oracle"
        return [*sentences, f"The results {source}, whose assumptions are not known here."]
    region, history = run.simulation.region, run.simulation.history
    if history is None:
        calls = f"Calls arrive at random, {region.calls_per_hour:.3g} an hour on average"
        calls += f", at rates that differ among {len(region.periods)} periods of the week" * (
            len(region.periods) > 1
        )
    else:
        days = history_days(run.simulation)
        calls = (
            f"Calls are replayed from a history of {len(history.time):,} in {days:.0f} days. "
            "The fleet is fitted to that history, so on other calls it may gain less"
        )
    on_duty = "Every vehicle is on duty day and night."
    if any(duty.crew.has_roster for duty in duties_of(run.space)):
        on_duty = "A shift starts at the crew's own station, and a crew finishes its last call."
    return [
        *sentences,
        f"The region has {counted(len(region.zones), 'zone')}, "
        f"{counted(len(region.stations), 'station')} and "
        f"{counted(len(region.hospitals), 'hospital')}. {on_duty}",
        f"{calls}.",
        "A call is late if it is lost or reached after the target of its type.",
        _travel(region),
        _length(run.simulation),
        *region.settings.notes,
    ]


def _length(simulation: Simulation) -> str:
    if simulation.history is not None:
        return "Each replay starts with every vehicle free, and counts every call."
    return (
        f"Each replication counts {simulation.days:g} days, after a warm-up of "
        f"{simulation.warmup_days:g}. Every week is like the next: there are no seasons."
    )


def targets_in_words(region: Region) -> str:
    targets = [kind.target for kind in region.call_types]
    if len(set(targets)) > 1 and len(targets) <= _MOST_TYPES_NAMED:
        pairs = sorted(zip(targets, region.type_names, strict=True))
        return " or ".join(
            f"{target:g} minutes ({', '.join(calls_of(name) for _, name in kinds)})"
            for target, kinds in groupby(pairs, key=lambda pair: pair[0])
        )
    minutes = f"{_span(min(targets), max(targets))} minutes"
    return minutes if min(targets) == max(targets) else f"the target of its type, {minutes}"


def _limits(run: Run) -> list[str]:
    space, sentences = run.space, []
    if isinstance(space, RosterSpace):
        rules = [f"{q.what} {q.allowed}" for q in space.quotas if "(" in q.what and q.place is None]
        if (others := [rule for rule in rules if "(as in the baseline)" not in rule]) != rules:
            sentences.append("Each shift kept today's number of crews.")
            rules = others
        else:
            offered = [duty.name for duty in space.duties if duty.offered]
            sentences.append(f"The search placed crews of {listed(offered)}.")
        sentences += [f"The search kept to these limits: {'; '.join(rules)}."] * bool(rules)
    elif space.sites:
        rooms = [room for room in space.capacity if room]
        parts = [f"{_span(*space.total)} vehicles on {counted(len(rooms), 'candidate station')}"]
        if max(rooms, default=0) < space.total[1]:
            parts.append(f"at most {max(rooms)} at any one")
        if run.study.space.open_stations:
            parts.append(f"{_span(*space.open_sites)} stations in use")
        least = zip(space.sites, space.minimum, strict=True)
        parts += [f"at least {count} at {site}" for site, count in least if count]
        sentences.append(f"The search allowed {listed(parts)}.")
    ranges = {name: _span(*ends) for name, ends in space.parameters.items()}
    ranges |= {name: f"({each.in_words()})" for name, each in space.spacing.items() if each.values}
    if ranges:
        sentences.append(f"The study varied {listed([' '.join(pair) for pair in ranges.items()])}.")
    return sentences


def _span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _travel(region: Region) -> str:
    factors = [period.speed_factor for period in region.settings.periods]
    speeds = f", at {_span(*np.round([min(factors), max(factors)], 2))} times their speed by period"
    hospital = "by each zone's shares" if region.shares_in_use is not None else "by the least drive"
    return (
        f"Driving times are those of the region's tables{speeds * (set(factors) != {1})}. "
        "A moving vehicle is placed on the straight line between the ends of its drive."
    ) + f" The hospital is chosen {hospital}." * bool(region.hospitals)
