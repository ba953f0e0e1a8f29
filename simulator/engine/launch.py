"""Sets the kernel up for one replication, runs it, and hands back what happened."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numba import typeof

from simulator.engine import kernel
from simulator.engine.calls import Stream
from simulator.engine.core.shifts import first_change
from simulator.engine.core.state import (
    CALL_TYPE,
    DIVERSION,
    NEVER,
    NOBODY,
    OFF_DUTY,
    OPTION,
    OUTCOME,
    TALLY,
    VEHICLE,
    Record,
    Records,
    Rules,
    State,
)
from simulator.engine.core.travel import Roads, build_roads
from simulator.engine.policies.assembly import (
    CHOOSE,
    PolicyTables,
    compile_added,
    follows_base_rules,
)
from simulator.engine.policies.proposals import PROPOSAL
from simulator.engine.worlds import KEPT_BYTES, World, travel_matrices
from simulator.regions.fleet import SERVICES, Crew
from simulator.regions.region import Region
from simulator.regions.settings.policy_names import Choose
from simulator.regions.settings.region_settings import Uncertainty


@dataclass(frozen=True)
class Trace:
    """One replication, warm-up included."""

    stream: Stream
    line_up: Sequence[Crew]
    types: Records  # CALL_TYPE
    vehicles: Records  # VEHICLE
    outcomes: Records  # OUTCOME
    diversions: Records  # DIVERSION
    proposals: Records  # PROPOSAL
    tally: Record  # TALLY


class Engine:
    """A region in the kernel's form. Threads may share it."""

    def __init__(self, region: Region, added_policy: Choose | None) -> None:
        self._region = region
        self._added_policy = added_policy
        kept = max(1, min(KEPT_BYTES // region.matrices.nbytes, region.settings.worlds.in_use))
        self._roads_in = lru_cache(kept)(partial(_roads_in, region))
        self._policy_tables = PolicyTables(region)
        self._station_index = {station: index for index, station in enumerate(region.stations)}
        ranks = region.settings.priorities
        self._types = np.zeros(len(region.call_types), CALL_TYPE)
        for row, kind in zip(self._types, region.call_types, strict=True):
            row["target"], row["speed"] = kind.target, kind.speed
            row["intercept"], row["slope"] = kind.survival.intercept, kind.survival.slope
            row["rank"], row["life_threatening"] = ranks.index(kind.priority), kind.life_threatening

    def run(
        self,
        stream: Stream,
        line_up: Sequence[Crew],
        uncertainty: Uncertainty,
        log_proposals: bool = False,
    ) -> Trace:
        state = self._fresh_state(stream, line_up, uncertainty)
        tally = state.tally[0]
        if follows_base_rules(self._region, line_up) and not log_proposals:
            kernel.run(state, None, None)
            diversions, proposals = np.zeros(0, DIVERSION), np.zeros(0, PROPOSAL)
        else:
            policies = self._policy_tables.assemble(line_up, len(stream.calls), log_proposals)
            start = stream.calls["time"][0] if len(stream.calls) else 0.0
            tally["shift_changes"] = first_change(policies.roster, start)
            rostered = policies.roster["vehicle"]
            state.vehicles["status"][rostered] = OFF_DUTY
            state.vehicles["on_duty"][rostered] = False
            signature = (typeof(state), typeof(policies), CHOOSE)
            run = kernel.run.compile(signature)  # type: ignore[attr-defined]
            run(state, policies, compile_added(self._added_policy))
            diversions = policies.diversions[: tally["diversions"]]
            proposals = policies.proposals[: tally["proposal_rows"]]
        return Trace(
            stream,
            line_up,
            self._types,
            state.vehicles,
            state.outcomes,
            diversions,
            proposals,
            tally,
        )

    def _fresh_state(
        self, stream: Stream, line_up: Sequence[Crew], uncertainty: Uncertainty
    ) -> State:
        operations = self._region.settings.operations
        calls, ranks = len(stream.calls), len(self._region.settings.priorities)
        has_error = self._region.settings.worlds.travel_error > 0
        return State(
            roads=self._roads_in(stream.world if has_error else None),
            rules=Rules(
                dispatch_en_route=operations.dispatch_en_route,
                lose_calls=operations.when_busy == "lose",
                return_speed=operations.return_speed,
                traffic_error=uncertainty.traffic_error,
                travel_noise=uncertainty.travel_noise,
                hash_key=stream.hash_key,
                counted_from=stream.window[0],
                counted_until=stream.window[1],
            ),
            types=self._types,
            station_zone=self._region.station_zone.astype(np.int64),
            calls=stream.calls,
            ready_order=stream.ready_order,
            outcomes=np.zeros(calls, OUTCOME),
            vehicles=self._vehicles_at_home(line_up),
            due=np.full(len(line_up), NEVER),
            options=np.zeros(len(line_up), OPTION),
            queues=np.empty((ranks, calls), dtype=np.int64),
            queue_lengths=np.zeros(ranks, dtype=np.int64),
            tally=np.zeros(1, TALLY),
        )

    def _vehicles_at_home(self, line_up: Sequence[Crew]) -> Records:
        vehicles = np.zeros(len(line_up), VEHICLE)
        homes = [self._station_index[crew.station] for crew in line_up]
        vehicles["home"] = vehicles["post"] = homes
        vehicles["origin"] = vehicles["destination"] = self._region.station_zone[homes]
        vehicles["departs"] = vehicles["arrives"] = -NEVER
        vehicles["call"], vehicles["on_duty"], vehicles["shift_ends"] = NOBODY, True, NEVER
        vehicles["service"] = [SERVICES.index(crew.service) for crew in line_up]
        vehicles["reserved"] = [crew.reserved for crew in line_up]
        return vehicles


def _roads_in(region: Region, world: World | None) -> Roads:
    return build_roads(region, travel_matrices(region, world) if world else region.matrices)
