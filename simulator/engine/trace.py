"""What happened in one replication."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.engine.calls import Stream
from simulator.engine.core.state import NOWHERE, Record, Records
from simulator.engine.journal import Journal
from simulator.regions.fleet import Crew


@dataclass(frozen=True)
class Trace:
    """One replication, warm-up included. The properties have an entry for each call."""

    stream: Stream
    line_up: Sequence[Crew]
    types: Records  # CALL_TYPE
    vehicles: Records  # VEHICLE
    outcomes: Records  # OUTCOME
    visits: Records | None  # VISIT; the base rules keep none
    assists: Records  # ASSIST
    recalls: Records  # RECALL
    proposals: Records  # PROPOSAL
    tally: Record  # TALLY
    journal: Journal  # empty unless it was asked for

    @property
    def ambulance_arrived(self) -> Floats:
        """When the vehicle that finished the call got there; NaN if it was lost or cancelled."""
        reached = (self.outcomes["vehicle"] >= 0) & ~self.stream.calls["cancelled"]
        times = self.outcomes["arrived"] if self.visits is None else self.visits["lead_arrives"]
        return np.where(reached, times, np.nan)

    @property
    def at_hospital(self) -> Floats:
        """When the patient got there, or NaN."""
        if self.visits is None:
            times = self.outcomes["finished"] - self.stream.calls["handover"]
        else:
            times = self.visits["at_hospital"]
        return np.where(self.outcomes["hospital"] == NOWHERE, np.nan, times)

    @property
    def bay_wait(self) -> Floats:
        return np.zeros(len(self.outcomes)) if self.visits is None else self.visits["bay_wait"]
