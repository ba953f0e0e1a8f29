"""The log's kinds of unit as vehicle classes, and the calls that each is sent to."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simulator.arrays import Bools, Ints
from simulator.files.tables import read_table
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.settings.vehicle_classes import VehicleClass
from studies.importing.fitting.draft import Draft, changed
from studies.importing.reading.log import Jobs

_OWN_CLASS = 0.03  # of the jobs; a rarer kind of ambulance counts as the commonest
_MOST_CLASSES = 6
_USUAL = "ambulance"
_TRANSPORTS = 0.1  # of the share that the keenest kind transports
_SERVES, _RESPONDS = 0.02, 0.3  # of a type's calls


def transporting(draft: Draft) -> Bools:
    """For each of the log's kinds of unit. All do, unless the log shows otherwise."""
    jobs, kinds = draft.recent_jobs, len(draft.log.unit_types)
    if not jobs or jobs.unit_type is None or jobs.transported is None:
        return np.ones(kinds, bool)
    total, carried = (
        np.bincount(jobs.unit_type + 1, weights, kinds + 1)[1:]
        for weights in (~np.isnan(jobs.transported), jobs.transported == 1)
    )
    shares = carried / total.clip(min=1)
    transports: Bools = shares >= _TRANSPORTS * shares.max(initial=0)
    transports |= total == 0  # nothing is known of a kind whose times are not logged
    return transports


def with_classes(draft: Draft, region: Region) -> Region:
    """Those of the user's fleet file, or else the log's kinds of unit, the commonest first."""
    jobs, kinds, names = draft.recent_jobs, list(draft.log.unit_types), []
    if file := draft.sources.fleet:
        table = read_table(file, expect=("station", "vehicles", *region.stations))
        given = table.ids("class", allow_missing=True) if table.has("class") else []
        # A crew that names no class is of the first.
        names = [_USUAL] * (any(given) and not all(given)) + list(filter(None, given))
    elif jobs and jobs.unit_type is not None:
        counts = np.bincount(jobs.unit_type + 1, minlength=len(kinds) + 1)[1:]
        common = np.argsort(-counts, kind="stable")[:_MOST_CLASSES]
        names = [kinds[kind] for kind in common if counts[kind] >= _OWN_CLASS * counts.sum()]
        names *= len(names) > 1
    transports = dict(zip(map(str.casefold, kinds), transporting(draft).tolist(), strict=True))
    classes = (
        VehicleClass(name=n, transports=transports.get(n.casefold(), True))
        for n in dict.fromkeys(names)
    )
    return _with(region, tuple(sorted(classes, key=lambda entry: not entry.transports)))


def class_of_jobs(draft: Draft, region: Region, jobs: Jobs) -> Ints:
    names = [name.casefold() for name in region.class_names]
    if jobs.unit_type is None:
        return np.zeros(len(jobs.start), np.int64)
    kinds = map(str.casefold, draft.log.unit_types)
    of_kind = [names.index(kind) if kind in names else 0 for kind in kinds]
    return np.array([*of_kind, 0])[jobs.unit_type]


def is_modelled(draft: Draft, jobs: Jobs, classes: Collection[str] = ()) -> Bools:
    """For each job, whether its kind of unit transports or is among these classes."""
    if jobs.unit_type is None:
        return np.ones(len(jobs.start), bool)
    names = {name.casefold() for name in classes}
    has_class = np.array([kind.casefold() in names for kind in draft.log.unit_types], bool)
    of_job: Bools = np.append(transporting(draft) | has_class, True)[jobs.unit_type]
    return of_job


def with_roles(draft: Draft, region: Region, fleet: Fleet) -> tuple[Region, Fleet]:
    """Keeps the classes that the fleet has, and sends each to the types that it attended."""
    present = {region.class_of(crew).name for crew in fleet.crews}
    classes = tuple(entry for entry in region.vehicle_classes if entry.name in present)
    if len(classes) == 1 and not draft.sources.fleet:
        plain = Fleet(replace(crew, vehicle_class=None) for crew in fleet.crews)
        return _with(region, ()), plain
    region, jobs = _with(region, classes), draft.recent_jobs
    if len(classes) == 1 or not jobs or jobs.call is None or jobs.unit_type is None:
        return region, fleet
    kind, types = draft.typing.of_call[jobs.call], []
    sent = np.zeros((len(region.call_types), len(classes)))
    np.add.at(sent, (kind, class_of_jobs(draft, region, jobs)), 1)
    calls = np.bincount(draft.typing.of_call[np.unique(jobs.call)], minlength=len(sent))
    shares = sent / calls.clip(min=1)[:, None]
    for own, row in zip(region.call_types, shares, strict=True):
        used = zip(classes, row, shares.max(axis=0), strict=True)
        # A class that the log never shows goes to every type.
        roles = [
            (entry, share >= min(most, _SERVES if entry.transports else _RESPONDS))
            for entry, share, most in used
        ]
        serving = tuple(entry.name for entry, is_sent in roles if is_sent and entry.transports)
        first = tuple(entry.name for entry, is_sent in roles if is_sent and not entry.transports)
        serving = serving or tuple(entry.name for entry in classes if entry.transports)
        update: dict[str, object] = {"first_responders": first}
        if len(serving) < len(classes):
            update |= {"classes": serving, "prefer_within": 0.0}
        types.append(own.model_copy(update=update))
    draft.record.notes.append(
        f"The kinds of unit are vehicle classes: {', '.join(map(repr, region.class_names))}. Each "
        "goes to the types that it attended. Set their costs and speeds in region.toml."
    )
    return changed(region, call_types=tuple(types)), fleet


def _with(region: Region, classes: tuple[VehicleClass, ...]) -> Region:
    if not any(entry.transports for entry in classes):
        classes = tuple(entry.model_copy(update={"transports": True}) for entry in classes)
    usual = type(region.settings).model_fields["vehicle_classes"].default
    return changed(region, vehicle_classes=classes or usual)
