"""Hospitals: the file of their shares of each zone's patients, and adding some."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.files.tables import read_table
from simulator.files.tables.checks import refuse_repeats, warn_of_other_columns
from simulator.regions.region import Region

SHARES_FILE = "hospital_shares.csv"
SHARES_COLUMNS = ("zone", "hospital", "share")


def read_shares(path: Path, zones: Sequence[str], hospitals: Sequence[str]) -> Floats:
    """(Z, H). Only a zone's proportions matter, so counts of patients will do."""
    table = read_table(path, expect=SHARES_COLUMNS)
    warn_of_other_columns(table, SHARES_COLUMNS)
    cells = (
        table.positions("zone", zones, what="zone"),
        table.positions("hospital", hospitals, what="hospital"),
    )
    refuse_repeats(table, "hospital", cells[0] * len(hospitals) + cells[1])
    shares = np.zeros((len(zones), len(hospitals)))
    shares[cells] = table.numbers("share", minimum=0)
    return shares


def with_hospitals(region: Region, zones: Mapping[str, str]) -> Region:
    """With a further hospital of each name, in its zone. `shared_with` gives them their shares."""
    for name, zone in zones.items():
        if name in region.hospitals:
            raise InputError(f"{region.source} has a hospital {name!r} already. Use another name.")
        if zone not in region.zones:
            raise InputError(f"There is no zone {zone!r}. {did_you_mean(zone, region.zones)}")
        shares = region.hospital_shares
        region = replace(
            region,
            hospitals=(*region.hospitals, name),
            hospital_zone=np.append(region.hospital_zone, region.zones.index(zone)),
            hospital_shares=None if shares is None else np.pad(shares, [(0, 0), (0, 1)]),
        )
    return region


def shared_with(region: Region, added: Collection[str]) -> Region:
    """The region in which the `added` hospitals have their shares of the patients.

    One succeeds to all the patients of a closed hospital if no open one is nearer to that. It also
    takes what the nearest hospital had in each zone to which it is nearer still, and the zone's
    other shares shrink in proportion.
    """
    if region.hospital_shares is None or not added:
        return region
    is_open = np.array([not rules.closed for rules in region.hospital_rules])
    is_new = np.isin(region.hospitals, list(added)) & is_open
    minutes, zones = region.mean_travel()[:, region.hospital_zone], np.arange(len(region.zones))
    to_new, to_open = (np.where(among, minutes, np.inf) for among in (is_new, is_open))
    nearest_new = to_new.argmin(axis=1)
    is_succeeded = ~is_open & (to_new.min(axis=1) <= to_open.min(axis=1))[region.hospital_zone]
    heir = np.where(is_succeeded, nearest_new[region.hospital_zone], np.arange(len(is_open)))

    has_patients = (is_open & ~is_new) | is_succeeded
    to_old = np.where(has_patients, minutes, np.inf)
    nearest_old = to_old.argmin(axis=1)
    totals = (region.hospital_shares @ has_patients)[:, None]
    shares = region.hospital_shares / np.where(totals > 0, totals, 1)
    is_taken = (to_new.min(axis=1) < to_old.min(axis=1)) & (heir[nearest_old] != nearest_new)
    taken = np.where(is_taken, shares[zones, nearest_old], 0)
    shares = shares * (1 - taken[:, None]) @ np.eye(len(heir))[heir]
    shares[zones, nearest_new] += taken
    return replace(region, hospital_shares=shares)
