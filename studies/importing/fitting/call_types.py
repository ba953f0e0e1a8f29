"""From a log's raw types or priorities to call types, each with its own durations."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, Ints, known, thinned
from simulator.errors import InputError, did_you_mean
from simulator.regions.naming import calls_of
from simulator.regions.settings.durations import Duration
from simulator.regions.settings.region_settings import CallType
from studies.importing.fitting.durations import default_duration, fit_duration, rounded
from studies.importing.reading.filters import matching, value_key
from studies.importing.reading.log import Log
from studies.importing.reading.stage_durations import DEFAULT_MEANS, Spells
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings, TypeRule

ENOUGH_CALLS = 30  # for a figure of a type's own
_MOST_OF_A_TYPE = 100_000  # calls to fit a duration to, which fix its mean to about 0.2%
_MOST_TYPES = 12
_THE_REST = "*"
_CLEARLY_SLOWER = 1.15
_ON_THE_SPOT = 0.5  # minutes: the crew was there already, however urgent the call
_DEFAULT_TRANSPORT = 0.65
_URGENT_TARGET, _OTHER_TARGET = 12.0, 30.0


@dataclass(frozen=True)
class Typing:
    rules: dict[str, TypeRule]
    of_call: Ints

    def fixed_as(self, types: Iterable[CallType]) -> "Typing":
        """With the priorities and targets of these types, whichever calls are then fitted."""
        keys = {"priority", "target", "life_threatening"}
        rules = {
            kind.name: self.rules[kind.name].model_copy(update=kind.model_dump(include=keys))
            for kind in types
        }
        return Typing(rules, self.of_call)


def assign_types(log: Log, settings: ImportSettings, record: Record) -> Typing:
    calls = np.bincount(log.kind, minlength=len(log.kinds))
    rules = settings.types or _own_rules(log.kinds, calls, record)
    place: dict[str, int] = {}
    for index, (name, rule) in enumerate(rules.items()):
        for value in rule.values or (name,):
            if place.setdefault(value_key(value), index) != index:
                raise InputError(f"types: {value!r} is listed under two types. Keep it under one.")
    keys = [value_key(kind) for kind in log.kinds]
    found = np.array([place.get(key, -1) for key in keys])
    fits = {value: matching(keys, value) for value in place}
    for value in sorted(place, key=_THE_REST.__eq__):  # of two patterns, the first listed
        found[(found < 0) & (fits[value] | (value == _THE_REST))] = place[value]
    if (found < 0).any():
        raise InputError(
            f"types: no type takes the value(s) {listed(np.array(log.kinds)[found < 0], 12)}. "
            f'Add them to a type\'s values, add "{_THE_REST}" to take all that are left, or leave '
            "them out with --where."
        )
    for value in sorted(value for value in place if not fits[value].any()):
        record.warn(f"types: no call has the value {value!r}. {did_you_mean(value, log.kinds)}")
    return Typing(dict(rules), found[log.kind])


def _own_rules(kinds: list[str], calls: Ints, record: Record) -> dict[str, TypeRule]:
    """A type for each value, under its commonest spelling; the rarest share one."""
    names: dict[str, str] = {}
    for index in sorted(range(len(kinds)), key=lambda index: (-calls[index], kinds[index])):
        names.setdefault(value_key(kinds[index]), kinds[index])
    values = list(names.values())
    own = values if len(values) <= _MOST_TYPES else values[: _MOST_TYPES - 1]
    rules = {value or "unknown": [value] for value in sorted(own, key=_natural_order)}
    if "" in own and "unknown" in own:
        rules["unknown"] = ["", "unknown"]
    if len(own) < len(values):
        rules.setdefault("other", []).append(_THE_REST)
        record.notes.append(
            f"The {len(values) - len(own):,} rarest types are joined as 'other'. Group them "
            "yourself under [types] in a mapping file."
        )
    return {name: TypeRule(values=tuple(values)) for name, values in rules.items()}


def _natural_order(name: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def fit_types(
    typing: Typing, spells: Spells, fitted: slice, settings: ImportSettings, record: Record
) -> tuple[CallType, ...]:
    """Durations and transport shares from the calls in `fitted`."""
    of_call = typing.of_call[fitted]
    members = [np.flatnonzero(of_call == index) for index in range(len(typing.rules))]
    sampled = [thinned(calls, _MOST_OF_A_TYPE) for calls in members]
    minutes = {name: values[fitted] for name, values in spells.minutes.items()}
    durations = {name: _durations(name, minutes, sampled, spells, record) for name in DEFAULT_MEANS}
    carried = None if spells.transported is None else spells.transported[fitted]
    transport = _transport_shares(carried, members, record)
    idle = (
        np.zeros(len(of_call), bool) if spells.standing_by is None else spells.standing_by[fitted]
    )
    stands_by = [2 * idle[calls].sum() > len(calls) for calls in members]
    priorities = _priorities(typing.rules, minutes.get("response"), sampled, stands_by, record)
    types = []
    for index, (name, rule) in enumerate(typing.rules.items()):
        urgent = priorities[index] == min(priorities)
        target = settings.target or _URGENT_TARGET
        types.append(
            CallType(
                name=name,
                share=len(members[index]) / len(of_call),
                priority=priorities[index],
                life_threatening=urgent if rule.life_threatening is None else rule.life_threatening,
                target=rule.target or (target if urgent else max(target, _OTHER_TARGET)),
                transport_probability=transport[index],
                handling=durations["handling"][index],
                turnout=durations["turnout"][index],
                on_scene=durations["on_scene"][index],
                handover=durations["handover"][index],
            )
        )
    if not all(rule.target for rule in typing.rules.values()):
        targets = ", ".join(f"{kind.target:g} for {calls_of(kind.name)}" for kind in types)
        record.notes.append(
            f"A log does not show targets. The minutes used are {targets}; the most urgent types "
            "count as life-threatening. Set yours with --target, under [types], or in region.toml."
        )
    return tuple(types)


def _durations(
    name: str, minutes: Mapping[str, Floats], members: list[Ints], spells: Spells, record: Record
) -> list[Duration]:
    if name == "handover" and spells.transported is not None and not spells.transported.any():
        return [default_duration(0)] * len(members)
    if name not in minutes or np.isnan(minutes[name]).all():
        mean = spells.assumed.get(name, DEFAULT_MEANS[name])
        record.notes.append(
            f"Default: no timestamps show the {name.replace('_', ' ')} time, so its mean is set "
            f"to {mean:g} min."
        )
        if name in ("handling", "turnout") and "drive" in minutes:
            # The logged drives hold this step, so their spread holds its spread too.
            return [Duration(distribution="constant", value=mean)] * len(members)
        return [default_duration(mean)] * len(members)
    samples = [known(minutes[name][calls]) for calls in members]
    pooled = None
    if min(map(len, samples)) < ENOUGH_CALLS:
        pooled = fit_duration(thinned(known(minutes[name]), _MOST_OF_A_TYPE))
    return [
        pooled if pooled and len(sample) < ENOUGH_CALLS else fit_duration(sample)
        for sample in samples
    ]


def _transport_shares(carried: Floats | None, members: list[Ints], record: Record) -> list[float]:
    if carried is None or not len(everyone := known(carried)):
        record.notes.append(
            f"Default: the log does not show transports, so {_DEFAULT_TRANSPORT:.0%} of calls are "
            "taken to end in one."
        )
        return [_DEFAULT_TRANSPORT] * len(members)
    samples = (known(carried[calls]) for calls in members)
    return [rounded((own if len(own) >= ENOUGH_CALLS else everyone).mean()) for own in samples]


def _priorities(
    rules: Mapping[str, TypeRule],
    response: Floats | None,
    members: list[Ints],
    stands_by: list[bool],
    record: Record,
) -> list[int]:
    """Codes cannot be trusted: 3 is the most urgent in one city and the least in the next."""
    stated = [rule.priority for rule in rules.values()]
    if any(priority is not None for priority in stated):
        last = max(priority for priority in stated if priority is not None) + 1
        return [last if priority is None else priority for priority in stated]
    priorities = [1] * len(rules)
    if response is not None and len(everyone := response[response > _ON_THE_SPOT]) >= ENOUGH_CALLS:
        samples = (response[calls][response[calls] > _ON_THE_SPOT] for calls in members)
        usual = [np.median(own if len(own) >= ENOUGH_CALLS else everyone) for own in samples]
        priority, fastest = 1, min(usual)
        for index in np.argsort(usual):
            if usual[index] > _CLEARLY_SLOWER * fastest:
                priority, fastest = priority + 1, usual[index]
            priorities[index] = priority
    if any(stands_by) and not all(stands_by):
        ranks = sorted({rank for rank, idle in zip(priorities, stands_by, strict=True) if not idle})
        priorities = [
            1 + (len(ranks) if idle else ranks.index(rank))
            for rank, idle in zip(priorities, stands_by, strict=True)
        ]
    if len(rules) > 1:
        ranked = sorted(zip(priorities, rules, strict=True))
        order = ", ".join(f"{rank} for {calls_of(name)}" for rank, name in ranked)
        basis = (
            f"Urgency follows how fast each type was reached, with rank 1 first: {order}."
            if max(priorities) > 1
            else "Nothing in the log shows one type to be more urgent, so all have rank 1."
        )
        record.notes.append(f"{basis} Set yours as `priority` under [types] in a mapping file.")
    return priorities
