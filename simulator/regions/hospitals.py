"""Hospitals: the file of their shares of each zone's patients, and changing or adding one."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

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


def change_hospital(region: Region, name: str, **rules: Any) -> Region:
    """The region with some of `[hospitals.NAME]` replaced. The name may hold dots."""
    tables = region.settings.model_dump(mode="json", include={"hospitals"})["hospitals"]
    return region.with_settings({"hospitals": tables | {name: tables.get(name, {}) | rules}})


def add_hospital(region: Region, name: str, zone: str) -> Region:
    """The region with one more hospital.

    Under shares, it takes what the nearest hospital had in each zone to which it is nearer
    still, and the zone's other shares shrink in proportion.
    """
    if name in region.hospitals:
        raise InputError(f"{region.source} has a hospital {name!r} already. Choose another name.")
    if zone not in region.zones:
        raise InputError(f"There is no zone {zone!r}. {did_you_mean(zone, region.zones)}")
    sites = np.append(region.hospital_zone, region.zones.index(zone))
    shares = region.hospital_shares
    if shares is not None:
        minutes = region.mean_travel()[:, sites]
        is_open = np.array([not rules.closed for rules in region.hospital_rules])
        former = np.where(is_open, minutes[:, :-1], np.inf)
        totals = (shares @ is_open)[:, None]
        shares = shares / np.where(totals > 0, totals, 1)
        taken = shares[np.arange(len(shares)), former.argmin(axis=1)]
        taken *= minutes[:, -1] < former.min(axis=1)
        shares = np.column_stack([shares * (1 - taken[:, None]), taken])
    return replace(
        region, hospitals=(*region.hospitals, name), hospital_zone=sites, hospital_shares=shares
    )
