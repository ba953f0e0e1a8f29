"""Vehicle classes: which of them each call needs, in what roles, and in what order."""

from typing import NamedTuple

import numpy as np

from simulator.engine.core.state import (
    LEAD,
    NEED,
    NEVER,
    NOBODY,
    RESPONDER,
    ROLES,
    SUPPORT,
    TRANSPORT,
)
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import CallType


class _Need(NamedTuple):
    rank: int
    role: int
    tiers: tuple[tuple[str, ...], ...]  # of classes
    prefer_within: float


def _needs_of(region: Region, kind: CallType) -> list[_Need]:
    serving = region.settings.classes_of(kind)
    names = tuple(entry.name for entry in serving)
    by_role = {LEAD: names}
    if not all(entry.transports for entry in serving):
        by_role[TRANSPORT] = tuple(entry.name for entry in serving if entry.transports)
    if kind.vehicles > 1:
        by_role[SUPPORT] = names
    if kind.first_responders:
        by_role[RESPONDER] = kind.first_responders
    rank, needs = region.settings.priorities.index(kind.priority), []
    for role, classes in by_role.items():
        if kind.classes and kind.prefer_within != 0 and role != RESPONDER and len(classes) > 1:
            tiers = (*((name,) for name in classes), classes)
            needs.append(_Need(rank, role, tiers, kind.prefer_within or NEVER))
        else:
            needs.append(_Need(rank, role, (tuple(sorted(classes)),), NEVER))
    return needs


class Needs:
    """The distinct needs of a region's call types, the most urgent first."""

    def __init__(self, region: Region) -> None:
        of_type = [_needs_of(region, kind) for kind in region.call_types]
        distinct = sorted({need for needs in of_type for need in needs})
        self.records = np.zeros(len(distinct), NEED)
        tiers = max(len(need.tiers) for need in distinct)
        self.classes = np.zeros((len(distinct), tiers, len(region.class_names)), dtype=bool)
        for row, classes, need in zip(self.records, self.classes, distinct, strict=True):
            row["rank"], row["role"] = need.rank, need.role
            row["tiers"], row["prefer_within"] = len(need.tiers), need.prefer_within
            classes[: len(need.tiers)] = [np.isin(region.class_names, t) for t in need.tiers]
        self.of_type = np.full((len(of_type), ROLES), NOBODY, dtype=np.int64)
        for kind, needs in enumerate(of_type):
            for need in needs:
                self.of_type[kind, need.role] = distinct.index(need)
