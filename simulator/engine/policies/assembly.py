"""From a region's settings and a fleet to the tables that the compiled policies read."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numba import from_dtype, njit, types

from simulator.arrays import Ints
from simulator.engine.calls import Stream
from simulator.engine.core.bits import as_sets, words_for
from simulator.engine.core.state import NEVER, OPTION, RECALL, REQUEST, Record, Records
from simulator.engine.journal import NO_JOURNAL
from simulator.engine.policies import toolkit
from simulator.engine.policies.proposals import PROPOSAL, SHOWN
from simulator.engine.policies.rules.compliance import build_table, orders_of_gain
from simulator.engine.policies.rules.coverage import NO_COVERAGE, CoverageTables, build_coverage
from simulator.engine.policies.rules.penalty import PenaltyMinutes
from simulator.engine.policies.rules.priority_list import build_places
from simulator.engine.policies.rules.survival import Outlook, build_outlook
from simulator.engine.policies.toolkit import MoveRules, Policies
from simulator.engine.service.classes import Needs
from simulator.engine.service.hospitals import build_hospitals
from simulator.engine.service.roster import build_roster, time_breaks
from simulator.engine.service.tables import ASSIST, VISIT, BreakRules, Hospitals, ServiceTables
from simulator.regions.fleet import Crew, on_duty_by_minute
from simulator.regions.region import Region
from simulator.regions.settings import policy_names
from simulator.regions.settings.policy_names import Choose

# An added policy is passed by its address, so one compiled kernel serves them all.
CHOOSE = types.FunctionType(types.int64(from_dtype(REQUEST), from_dtype(OPTION)[::1]))

_RANDOM_MAX_RESPONSE = 15.0
_REDEPLOYMENTS = {
    "home": toolkit.HOME,
    "dmexclp": toolkit.BY_COVERAGE,
    "mclp": toolkit.BY_COVERAGE,
    "compliance-table": toolkit.BY_TABLE,
    "priority-list": toolkit.BY_LIST,
}


def _placeholder(call: Record, options: Records) -> int:
    """Stands in for an added policy when a built-in one is in use. It is never called."""
    return 0


@cache
def compile_added(choose: Choose | None) -> Choose:
    function: Choose = (
        njit(CHOOSE.signature, cache=True)(_placeholder)
        if choose is None
        else njit(CHOOSE.signature, boundscheck=True)(getattr(choose, "py_func", choose))
    )
    return function


class PolicyTables:
    """Builds `Policies` in three steps, keeping what depends on the region or the fleet alone."""

    def __init__(self, region: Region, needs: Needs) -> None:
        self._region, self._needs = region, needs
        self._operations = region.settings.operations

    def for_fleet(self, line_up: Sequence[Crew], vehicles: Records) -> Policies:
        region, operations = self._region, self._operations
        room = self._room(line_up, vehicles)
        reservable = np.isin(region.class_names, list(region.settings.reservable_classes))
        return Policies(
            service=self._service(line_up, vehicles),
            journal=NO_JOURNAL,
            dispatch=(*policy_names.BUILT_IN, operations.dispatch).index(operations.dispatch),
            max_response=operations.max_response
            or (_RANDOM_MAX_RESPONSE if operations.dispatch == "random" else NEVER),
            penalties=PenaltyMinutes(**operations.penalties.model_dump()),
            usual_minutes_to=self._usual_minutes_to,
            outlook=self._outlook,
            priorities=np.array(region.settings.priorities, dtype=np.int64),
            request=np.zeros(1, REQUEST),
            proposals=np.empty(0, PROPOSAL),
            redispatch=operations.redispatch,
            reevaluation_gain=operations.reevaluation_gain if operations.reevaluation else NEVER,
            recalls=np.empty(0, RECALL),
            redeployment=_REDEPLOYMENTS[operations.redeployment],
            moves=MoveRules(
                home_threshold=_or_else(operations.home_threshold, -NEVER),
                on_dispatch=operations.move_on_dispatch,
                split_over=_or_else(operations.split_moves_over, NEVER),
            ),
            coverage=NO_COVERAGE,
            wanted=self._wanted(room, int(vehicles["covers"].sum())),
            room=room,
            gains=np.zeros(len(room)),
            kept_free=operations.reserved if operations.reservation == "last-free" else 0,
            reservable=as_sets(reservable[vehicles["vehicle_class"]]),
        )

    def for_replication(self, policies: Policies, stream: Stream, log_proposals: bool) -> Policies:
        """With fresh scratch space and logs."""
        operations, service, calls = self._operations, policies.service, stream.calls
        several = self._region.sends_several
        most_assists = int(calls["vehicles"].sum()) if several else 0
        # Each lead can start a chain of one recall a priority, and each vehicle that comes
        # free can reevaluate.
        most_dispatches = len(calls) * len(policies.priorities) * (1 + several) + most_assists
        may_recall = operations.dispatch == "penalty" or operations.redispatch
        may_recall |= operations.reevaluation
        needs_coverage = policies.redeployment == toolkit.BY_COVERAGE or log_proposals
        coverage = self._coverage if needs_coverage else NO_COVERAGE
        return policies._replace(
            service=service._replace(
                hospitals=service.hospitals._replace(bay_free=service.hospitals.bay_free.copy()),
                owed_break=service.owed_break.copy(),
                urgent_only=service.urgent_only.copy(),
                reserved=service.reserved.copy(),
                roster=time_breaks(service.roster, stream.hash_key),
                visits=np.zeros(len(calls), VISIT),
                assists=np.empty(most_assists, ASSIST),
            ),
            outlook=policies.outlook.with_own_scratch(),
            request=np.zeros(1, REQUEST),
            proposals=np.empty(most_dispatches * (SHOWN + 1) * log_proposals, PROPOSAL),
            recalls=np.empty(most_dispatches * may_recall, RECALL),
            coverage=coverage._replace(unmet=coverage.unmet.copy()),
            gains=policies.gains.copy(),
        )

    def _service(self, line_up: Sequence[Crew], vehicles: Records) -> ServiceTables:
        needs, breaks = self._needs, self._region.settings.breaks
        return ServiceTables(
            eligible=as_sets(needs.classes[:, :, vehicles["vehicle_class"]]),
            hospitals=self._hospitals,
            breaks=BreakRules(breaks.length, breaks.at == "base", breaks.interruptible),
            owed_break=np.zeros(words_for(len(vehicles)), dtype=np.int64),
            urgent_only=np.zeros(words_for(len(vehicles)), dtype=np.int64),
            reserved=as_sets(vehicles["reserved"]),
            roster=build_roster(line_up, self._region),
            turnout_at_stations_only=self._operations.turnout_from == "station",
            visits=np.zeros(0, VISIT),
            assists=np.zeros(0, ASSIST),
        )

    def _room(self, line_up: Sequence[Crew], vehicles: Records) -> Ints:
        """For ambulances, by station. Response cars keep their places."""
        room = self._region.capacity.astype(np.int64)
        covers = vehicles["covers"]
        if self._operations.redeployment == "home":
            return room
        for station in np.unique(vehicles["home"][~covers]):
            cars = np.flatnonzero(~covers & (vehicles["home"] == station)).tolist()
            room[station] -= on_duty_by_minute(line_up[number] for number in cars).max()
        if self._operations.redeploy_to == "staffed":
            room *= np.isin(np.arange(len(room)), vehicles["home"][covers])
        return room

    def _wanted(self, room: Ints, vehicles: int) -> Ints:
        region, operations = self._region, self._operations
        if operations.redeployment == "compliance-table":
            return build_table(region, self._coverage, room, vehicles)
        if operations.redeployment != "priority-list":
            return np.zeros((0, 0, 0), dtype=np.int64)
        if operations.priority_list is None:
            return build_places(orders_of_gain(region, self._coverage, room, vehicles))
        listed = [region.stations.index(station) for station in operations.priority_list]
        return build_places([listed] * len(region.periods))

    @cached_property
    def _hospitals(self) -> Hospitals:
        return build_hospitals(self._region)

    @cached_property
    def _usual_minutes_to(self) -> np.ndarray:
        if self._operations.dispatch != "closest-static":
            return np.zeros((0, 0))
        return np.ascontiguousarray(self._region.mean_travel().T)

    @cached_property
    def _outlook(self) -> Outlook:
        return build_outlook(self._region, needed=self._operations.dispatch == "survival")

    @cached_property
    def _coverage(self) -> CoverageTables:
        single_cover = self._operations.redeployment == "mclp"
        return build_coverage(self._region, 0.0 if single_cover else self._operations.busy_fraction)


def _or_else(value: float | None, fallback: float) -> float:
    return fallback if value is None else value
