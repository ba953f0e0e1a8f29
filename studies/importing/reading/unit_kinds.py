"""Whether a log counts fire engines among its ambulances."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from simulator.arrays import Floats, Ints
from studies.importing.record import Record, listed

_FIRE = re.compile(
    r"(?i)\b(engine|eng|(fire ?)?truck|trk|ladder|pump(er)?|quint|tower|aerial|chief|battalion|fire"
    r"|h?lf|dlk|tankautospuit)\b|^(e|l|t|bc)$"
)
_AMBULANCE = re.compile(
    r"(?i)\b((para)?medic|med|amb(ulan\w+)?|als|bls|ems|aid|rtw|ktw)\b|^(m|a|am|ra)$"
)
_FEWEST_ROWS = 0.02  # as a share; an engine that is sent now and then does no harm
_SELDOM_TRANSPORTS = 0.05
_NEARLY_AS_OFTEN = 0.75  # as the kind that transports the most patients


def tell_fire_from_ambulance(values: Sequence[str]) -> bool:
    """Whether these are the kinds of a fire service's units, and not those of its calls."""
    return all(any(kind.fullmatch(x) for x in values if len(x) > 2) for kind in (_FIRE, _AMBULANCE))


def warn_of_fire_engines(
    columns: Mapping[str, str],
    kinds: tuple[Ints | None, list[str]],
    units: tuple[Ints | None, list[str]],
    transported: Floats | None,
    call: Ints,
    record: Record,
) -> None:
    """By the units' kinds, or else by the letters that their names start with."""
    (codes, names), column, rest = kinds, columns.get("unit_type"), ""
    if codes is None and units[0] is not None:
        starts = [re.split(r"[\d\s_-]", unit)[0] for unit in units[1]]
        names, column, rest = sorted(set(starts)), columns["unit"], "*"
        codes = np.array([*np.searchsorted(names, starts), -1], np.int64)[units[0]]
    if codes is None or not names:
        return
    rows = np.bincount(codes + 1, minlength=len(names) + 1)[1:]
    ambulance = np.array([bool(_AMBULANCE.search(name)) for name in names])
    fire = np.array([bool(_FIRE.search(name)) for name in names])
    carried = np.zeros(len(names))
    if transported is not None:
        carried += np.bincount(codes + 1, transported == 1, len(names) + 1)[1:]
    share = carried / rows.clip(min=1)
    # An outcome that is written on every row of the call tells no unit from another.
    if telling := carried.any() and (share[fire] < _SELDOM_TRANSPORTS).any():
        ambulance = (share >= _NEARLY_AS_OFTEN * share[carried.argmax()]) | (ambulance & ~fire)
    fire &= ~ambulance
    if not ambulance.any() or rows[fire].sum() < _FEWEST_ROWS * len(codes):
        return
    order = np.argsort(-rows, kind="stable")
    wanted, others = ([names[at] for at in order if chosen[at]] for chosen in (ambulance, fire))
    values = ",".join(f"{name}{rest}" for name in wanted)
    condition = f"{column}={values}"
    if "" in wanted:
        condition = f"{column}!=" + ",".join(
            f"{names[at]}{rest}" for at in order if not ambulance[at]
        )
    also = [
        names[at]
        for at in order
        if telling and not ambulance[at] and share[at] >= _SELDOM_TRANSPORTS
    ]
    examples = listed([f"{name}{rest}" for name in others])
    remedy = f'To keep only the ambulances, pass --where "{condition}".'
    answered = np.bincount(call, np.append(ambulance, False)[codes]) > 0
    if answered.mean() < 0.5:
        remedy = (
            f"Only {answered.sum():,} of the calls have an ambulance's row, so keep all rows "
            f'to study the first response. To study only those calls, pass --where "{condition}".'
        )
    if also:
        remedy += f" Some rows with {listed(also)} end in a transport too."
    record.warn(
        f"The log seems to mix fire engines with ambulances: {rows[fire].sum() / len(codes):.0%} "
        f"of its rows have {examples} in {column!r}. They count as ambulances, so the fleet looks "
        f"larger and quicker than it is. {remedy}"
    )
