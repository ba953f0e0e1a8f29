"""A log's handling time holds any wait for a vehicle, which the simulator adds by itself."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Bools, Floats
from studies.importing.fitting.draft import Draft
from studies.importing.fitting.simulated import Simulated
from studies.importing.fitting.travel.origins import free_before
from studies.importing.reading.stage_durations import Spells

_AT_ONCE = 1.0  # minutes after coming free, within which a unit that was waited for is sent
_WORTH_A_NOTE = 0.01  # of the calls


def without_waits(draft: Draft, simulated: Simulated) -> Spells:
    """Forget the handling times of calls that waited, up to as much waiting as is simulated.

    What the simulation does not explain stays in, so that responses stay as long as observed.
    """
    if "handling" not in draft.spells.minutes:
        return draft.spells
    handling = draft.spells.minutes["handling"].copy()
    calls = np.flatnonzero(~np.isnan(handling))
    free = free_before(draft.log, calls)
    for kind in np.unique(simulated.kind[simulated.wait > 1e-6]):
        waits, among = simulated.wait[simulated.kind == kind], draft.typing.of_call[calls] == kind
        own = calls[among]
        if len(own):
            handling[own[_waited(handling[own], free[among], waits)]] = np.nan
    share = np.isnan(handling[calls]).mean()
    if share >= _WORTH_A_NOTE:
        draft.record.notes.append(
            f"{share:.0%} of the calls waited for a vehicle. Their handling times are left out of "
            "the fit, as the simulation adds that wait itself."
        )
    return replace(draft.spells, minutes=draft.spells.minutes | {"handling": handling})


def _waited(handling: Floats, free: Floats, simulated: Floats) -> Bools:
    suspect: Bools
    if np.isnan(free).all():  # With no units to go by, the slowest are taken to have waited.
        suspect = handling > np.quantile(handling, 1 - (simulated > 1e-6).mean())
    else:
        suspect = (free <= _AT_ONCE) & (handling > free)
    if suspect.all():
        return ~suspect
    excess = handling.mean() - handling[~suspect].mean()
    share = min(1, np.nanmean(simulated) / excess) if excess > 0 else 0
    # Every so many of them, so that those that stay are a fair sample.
    suspect &= np.diff(np.floor(np.cumsum(suspect) * share), prepend=0) > 0
    return suspect
