"""The log's kinds of unit as vehicle classes, and the calls that each is sent to."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Bools, Ints
from simulator.files.tables import read_table
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.settings.vehicle_classes import VehicleClass
from studies.importing.fitting.draft import Draft

_OWN_CLASS = 0.03  # of the jobs; a rarer kind of unit counts as the commonest
_MOST_CLASSES = 6
_TRANSPORTS = 0.1  # of the share that the keenest kind transports
_SERVES, _RESPONDS = 0.02, 0.3  # of a type's calls


def transporting(draft: Draft) -> Bools:
    """For each of the log's kinds of unit. All do, unless the log shows otherwise."""
    jobs, kinds = draft.recent_jobs, len(draft.log.unit_types)
    if not jobs or jobs.unit_type is None or jobs.transported is None:
        return np.ones(kinds, bool)
    total, carried = (
        np.bincount(jobs.unit_type + 1, weights, kinds + 1)[1:]
        for weights in (None, jobs.transported == 1)
    )
    shares = carried / total.clip(min=1)
    transports: Bools = shares >= _TRANSPORTS * shares.max(initial=0)
    return transports


def with_classes(draft: Draft, region: Region) -> Region:
    """Those of the user's fleet file, or else the log's kinds of unit, the commonest first."""
    jobs, kinds, names = draft.recent_jobs, list(draft.log.unit_types), []
    if file := draft.sources.fleet:
        table = read_table(file, expect=("station", "vehicles", *region.stations))
        names = (
            list(filter(None, table.ids("class", allow_missing=True))) if table.has("class") else []
        )
    elif jobs and jobs.unit_type is not None:
        counts = np.bincount(jobs.unit_type + 1, minlength=len(kinds) + 1)[1:]
        common = np.argsort(-counts, kind="stable")[:_MOST_CLASSES]
        names = [kinds[kind] for kind in common if counts[kind] >= _OWN_CLASS * counts.sum()]
        names *= len(names) > 1
    transports = dict(zip(kinds, transporting(draft).tolist(), strict=True))
    classes = (
        VehicleClass(name=n, transports=transports.get(n, True)) for n in dict.fromkeys(names)
    )
    # A crew that names no class is of the first, so that one is an ambulance.
    return _with(region, tuple(sorted(classes, key=lambda entry: not entry.transports)))


def class_of_jobs(draft: Draft, region: Region) -> Ints:
    """For `draft.recent_jobs`."""
    jobs, names = draft.recent_jobs, region.class_names
    assert jobs
    if jobs.unit_type is None:
        return np.zeros(len(jobs.start), np.int64)
    of_kind = [names.index(kind) if kind in names else 0 for kind in draft.log.unit_types]
    return np.array([*of_kind, 0])[jobs.unit_type]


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
    np.add.at(sent, (kind, class_of_jobs(draft, region)), 1)
    calls = np.bincount(draft.typing.of_call[np.unique(jobs.call)], minlength=len(sent))
    shares = sent / calls.clip(min=1)[:, None]
    for own, row in zip(region.call_types, shares, strict=True):
        used = zip(classes, row, shares.max(axis=0), strict=True)
        roles = [
            (entry, share >= min(most, _SERVES if entry.transports else _RESPONDS) > 0)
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
    return replace(
        region, settings=region.settings.model_copy(update={"call_types": tuple(types)})
    ), fleet


def _with(region: Region, classes: tuple[VehicleClass, ...]) -> Region:
    if not any(entry.transports for entry in classes):
        classes = tuple(entry.model_copy(update={"transports": True}) for entry in classes)
    usual = type(region.settings).model_fields["vehicle_classes"].default
    return replace(
        region, settings=region.settings.model_copy(update={"vehicle_classes": classes or usual})
    )
