"""From `[operations]` and a fleet to the tables that the compiled policies read."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numba import from_dtype, njit, types

from simulator.engine.core.shifts import build_roster
from simulator.engine.core.state import DIVERSION, NEVER, OPTION, REQUEST, Record, Records
from simulator.engine.policies import toolkit
from simulator.engine.policies.proposals import PROPOSAL, SHOWN
from simulator.engine.policies.rules.compliance import build_table
from simulator.engine.policies.rules.coverage import Coverage, build_coverage
from simulator.engine.policies.rules.penalty import Penalties
from simulator.engine.policies.rules.survival import Outlook, build_outlook
from simulator.engine.policies.toolkit import Moves, Policies
from simulator.regions.fleet import Crew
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
}


def follows_base_rules(region: Region, line_up: Sequence[Crew]) -> bool:
    operations = region.settings.operations
    return (
        (operations.dispatch, operations.redeployment) == ("closest", "home")
        and not (operations.redispatch or operations.reevaluation or operations.reserved)
        and not any(crew.has_roster or crew.reserved for crew in line_up)
    )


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
    """Builds `Policies` for a region, keeping what does not depend on the fleet."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._operations = region.settings.operations

    def assemble(self, line_up: Sequence[Crew], calls: int, log_proposals: bool) -> Policies:
        """Fresh scratch space and logs for one replication of `calls` calls."""
        region, operations = self._region, self._operations
        priorities = region.settings.priorities
        # Each call can start a chain of one diversion a priority, and end in one reevaluation.
        most_dispatches = calls * len(priorities)
        may_divert = operations.dispatch == "penalty" or operations.redispatch
        may_divert |= operations.reevaluation
        room = region.capacity.astype(np.int64)
        if operations.redeploy_to == "staffed":
            room *= np.isin(region.stations, [crew.station for crew in line_up])
        wanted = np.zeros((0, 0, 0), dtype=np.int64)
        if operations.redeployment == "compliance-table":
            wanted = build_table(region, self._coverage, room, len(line_up))
        return Policies(
            dispatch=(*policy_names.BUILT_IN, operations.dispatch).index(operations.dispatch),
            max_response=operations.max_response
            or (_RANDOM_MAX_RESPONSE if operations.dispatch == "random" else NEVER),
            penalties=Penalties(**operations.penalties.model_dump()),
            usual_minutes_to=self._usual_minutes_to,
            outlook=self._outlook.with_own_scratch(),
            priorities=np.array(priorities, dtype=np.int64),
            request=np.zeros(1, REQUEST),
            proposals=np.empty(most_dispatches * (SHOWN + 1) * log_proposals, PROPOSAL),
            redispatch=operations.redispatch,
            reevaluation_gain=operations.reevaluation_gain if operations.reevaluation else NEVER,
            diversions=np.empty(most_dispatches * may_divert, DIVERSION),
            redeployment=_REDEPLOYMENTS[operations.redeployment],
            moves=Moves(
                home_threshold=_or_else(operations.home_threshold, -NEVER),
                on_dispatch=operations.move_on_dispatch,
                split_over=_or_else(operations.split_moves_over, NEVER),
            ),
            coverage=self._coverage._replace(unmet=self._coverage.unmet.copy()),
            wanted=wanted,
            room=room,
            posted=np.zeros(len(room), dtype=np.int64),
            gains=np.zeros(len(room)),
            dedicated=any(crew.reserved for crew in line_up),
            kept_free=operations.reserved if operations.reservation == "last-free" else 0,
            roster=build_roster(line_up),
        )

    @cached_property
    def _usual_minutes_to(self) -> np.ndarray:
        if self._operations.dispatch != "closest-static":
            return np.zeros((0, 0))
        return np.ascontiguousarray(self._region.mean_travel().T)

    @cached_property
    def _outlook(self) -> Outlook:
        return build_outlook(self._region, needed=self._operations.dispatch == "survival")

    @cached_property
    def _coverage(self) -> Coverage:
        single_cover = self._operations.redeployment == "mclp"
        return build_coverage(self._region, 0.0 if single_cover else self._operations.busy_fraction)


def _or_else(value: float | None, fallback: float) -> float:
    return fallback if value is None else value
