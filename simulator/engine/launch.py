"""Sets the kernel up for one replication, runs it, and hands back what happened."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from simulator.arrays import Floats
from simulator.engine import kernel
from simulator.engine.calls import Stream
from simulator.engine.core import rings
from simulator.engine.core.agenda import empty_agenda
from simulator.engine.core.bits import as_sets, words_for
from simulator.engine.core.draws import NORMAL_QUANTILES
from simulator.engine.core.state import (
    CALL_TYPE,
    NEVER,
    NOBODY,
    OFF_DUTY,
    OPTION,
    OUTCOME,
    RECALL,
    STATUSES,
    TALLY,
    VEHICLE,
    Records,
    Rules,
    State,
)
from simulator.engine.core.travel import build_roads, transposed, whole_matrices
from simulator.engine.journal import MOST_ROWS, NO_JOURNAL, blank_journal
from simulator.engine.policies.assembly import CHOOSE, PolicyTables, compile_added
from simulator.engine.policies.proposals import PROPOSAL
from simulator.engine.policies.toolkit import Policies
from simulator.engine.service import roster
from simulator.engine.service.classes import Needs
from simulator.engine.service.tables import ASSIST
from simulator.engine.trace import Trace
from simulator.engine.worlds import World, pairs_kept
from simulator.errors import InputError
from simulator.regions.fleet import SERVICES, Crew, Fleet
from simulator.regions.line_up import line_up
from simulator.regions.operating.reservation import dedicated_minutes
from simulator.regions.operating.rules import follows_base_rules
from simulator.regions.region import Region
from simulator.regions.settings.policy_names import Choose
from simulator.regions.settings.region_settings import Uncertainty

__all__ = ["Engine", "Trace"]

_KEPT_FLEETS = 32
_ROUNDING = 1e-9


class _Map:
    """The roads of a region or of one of its worlds. Only a large fleet needs the rings."""

    def __init__(self, region: Region, written: Floats, world: World | None) -> None:
        self.roads = build_roads(region, written, world)

    @cached_property
    def rings(self) -> rings.Rings:
        return rings.build_rings(whole_matrices(self.roads), self.roads.grid)


class _Staffing(NamedTuple):
    """A fleet in the kernel's form, as every replication starts with it."""

    line_up: Sequence[Crew]
    vehicles: Records
    policies: Policies | None


class Engine:
    """A region in the kernel's form. Threads may share it."""

    def __init__(self, region: Region, added_policy: Choose | None) -> None:
        self._region = region
        self._added_policy = added_policy
        kept = max(1, min(2 * pairs_kept(len(region.zones)), region.settings.worlds.in_use))
        self._map_of = lru_cache(kept)(partial(_Map, region, transposed(region.matrices)))
        self._needs = Needs(region)
        self._tables = PolicyTables(region, self._needs)
        self._staffing_of = lru_cache(_KEPT_FLEETS)(partial(_staff, region, self._tables))
        self._types = _call_types(region)
        self._least_pace = min(1 / entry.speed for entry in region.vehicle_classes)

    def run(
        self,
        stream: Stream,
        fleet: Fleet,
        uncertainty: Uncertainty,
        log_proposals: bool = False,
        journal_span: tuple[float, float] | None = None,
    ) -> Trace:
        crews, vehicles, policies = self._staffing_of(fleet, log_proposals or bool(journal_span))
        operations = self._region.settings.operations
        counts_cover = operations.redeployment != "home" or operations.dispatch == "survival"
        state = self._fresh_state(stream, vehicles, uncertainty, counts_cover or log_proposals)
        tally, journal = state.tally[0], NO_JOURNAL
        if policies is None:
            kernel.run(state, None, None)
            visits = None
            logs = np.zeros(0, ASSIST), np.zeros(0, RECALL), np.zeros(0, PROPOSAL)
        else:
            policies = self._tables.for_replication(policies, stream, log_proposals)
            if journal_span:
                journal = blank_journal(journal_span, len(vehicles), len(stream.calls), MOST_ROWS)
                policies = policies._replace(journal=journal)
            start = min([stream.window[0], *stream.calls["time"][:1]])
            tally["roster_events"] = roster.first_event(policies.service.roster, start)
            tally["reserved"] = vehicles["reserved"].sum()
            self._kernel_for(state, policies)(state, policies, compile_added(self._added_policy))
            visits = policies.service.visits
            logs = (
                policies.service.assists[: tally["assists"]],
                policies.recalls[: tally["recalls"]],
                policies.proposals[: tally["proposal_rows"]],
            )
        if tally["settled"] < len(stream.calls):
            raise self._never_served(state)
        if journal_span and journal.rows.max() == MOST_ROWS:
            raise InputError(
                f"There are over {MOST_ROWS:,} moves or waits to show. Use a smaller region."
            )
        tables = self._types, state.vehicles, state.outcomes, visits
        return Trace(stream, crews, *tables, *logs, tally, journal)

    def _kernel_for(self, state: State, policies: Policies) -> Any:
        """Looked up once, as that takes longer than a short replication."""
        if not hasattr(self, "_kernel"):
            signature = (typeof(state), typeof(policies), CHOOSE)
            self._kernel = kernel.run.compile(signature)  # type: ignore[attr-defined]
        return self._kernel

    def _fresh_state(
        self, stream: Stream, vehicles: Records, uncertainty: Uncertainty, counts_cover: bool
    ) -> State:
        settings, calls = self._region.settings, len(stream.calls)
        roads = self._map_of(stream.world if settings.worlds.travel_error else None)
        least_error = max(0.0, 1 + NORMAL_QUANTILES[0] * uncertainty.traffic_error / 2)
        is_local = len(vehicles) >= rings.LEAST_VEHICLES and least_error > 0
        around = roads.rings if is_local else rings.NO_RINGS
        most_requests = calls * max(1, int(np.ceil(max(k.vehicles for k in settings.call_types))))
        covering = vehicles["covers"] & vehicles["on_duty"]
        posted = np.bincount(vehicles["post"][covering], minlength=len(self._region.stations))
        return State(
            roads=roads.roads,
            rings=around,
            rules=Rules(
                dispatch_en_route=settings.operations.dispatch_en_route,
                lose_calls=settings.operations.when_busy == "lose",
                return_speed=settings.operations.return_speed,
                traffic_error=uncertainty.traffic_error,
                travel_noise=uncertainty.travel_noise,
                least_seen_share=float(self._least_pace * least_error * (1 - _ROUNDING)),
                hash_key=stream.hash_key,
                counted_from=float(stream.window[0]),
                counted_until=float(stream.window[1]),
            ),
            types=self._types,
            station_zone=self._region.station_zone.astype(np.int64),
            calls=stream.calls,
            ready_order=stream.ready_order,
            outcomes=np.zeros(calls, OUTCOME),
            vehicles=_copy(vehicles),
            with_status=as_sets(vehicles["status"] == np.arange(STATUSES)[:, None]),
            driving=np.zeros(words_for(len(vehicles)), dtype=np.int64),
            posted=posted if counts_cover else posted[:0],
            boxes=rings.boxes_at(around, vehicles["origin"]),
            agenda=empty_agenda(len(vehicles)),
            options=np.zeros(len(vehicles), OPTION),
            candidates=np.zeros(words_for(len(vehicles)), dtype=np.int64),
            needs=_copy(self._needs.records),
            need_of=self._needs.of_type,
            queues=np.empty((len(self._needs.records), most_requests), dtype=np.int64),
            tally=np.zeros(1, TALLY),
        )

    def _never_served(self, state: State) -> InputError:
        first = state.queues[np.flatnonzero(state.needs["waiting"])[0], 0]
        return InputError(
            f"Call type {self._region.type_names[state.calls[first]['type']]!r} can never be "
            "served: in two weeks no vehicle that it may get was free. Check the fleet's classes "
            "and shifts, and the breaks."
        )


def _copy(records: Records) -> Records:
    """As bytes, which is many times faster than field by field."""
    return records.view(np.uint8).copy().view(records.dtype)


def _call_types(region: Region) -> Records:
    ranks = region.settings.priorities
    types = np.zeros(len(region.call_types), CALL_TYPE)
    for row, kind in zip(types, region.call_types, strict=True):
        row["target"], row["speed"] = kind.target, kind.speed
        row["intercept"], row["slope"] = kind.survival.intercept, kind.survival.slope
        row["rank"], row["life_threatening"] = ranks.index(kind.priority), kind.life_threatening
        row["mean_turnout"] = kind.turnout.expected()
    return types


def _staff(region: Region, tables: PolicyTables, fleet: Fleet, keeps_logs: bool) -> _Staffing:
    crews = line_up(fleet, region)
    vehicles = _vehicles_at_home(region, crews)
    if follows_base_rules(region, crews) and not keeps_logs:
        return _Staffing(crews, vehicles, None)
    policies = tables.for_fleet(crews, vehicles)
    events = policies.service.roster
    rostered = events["vehicle"][events["kind"] == roster.SHIFT_STARTS]
    vehicles["status"][rostered], vehicles["on_duty"][rostered] = OFF_DUTY, False
    return _Staffing(crews, vehicles, policies)


def _vehicles_at_home(region: Region, crews: Sequence[Crew]) -> Records:
    vehicles = np.zeros(len(crews), VEHICLE)
    station_index = {station: index for index, station in enumerate(region.stations)}
    homes = [station_index[crew.station] for crew in crews]
    vehicles["home"] = vehicles["post"] = homes
    vehicles["origin"] = vehicles["destination"] = region.station_zone[homes]
    vehicles["last_seen_in"] = vehicles["origin"]
    vehicles["departs"] = vehicles["arrives"] = -NEVER
    vehicles["call"] = vehicles["draws_of"] = NOBODY
    vehicles["on_duty"], vehicles["ends_at_post"], vehicles["shift_ends"] = True, True, NEVER
    vehicles["service"] = [SERVICES.index(crew.service) for crew in crews]
    for number, minutes in dedicated_minutes(crews, region).items():
        vehicles["reserved"][number] = minutes.all()  # The roster sees to the others.
    names = region.class_names
    vehicles["vehicle_class"] = of = [names.index(crew.vehicle_class or names[0]) for crew in crews]
    transports = np.array([entry.transports for entry in region.vehicle_classes])
    vehicles["pace"] = np.array([1 / entry.speed for entry in region.vehicle_classes])[of]
    vehicles["transports"], vehicles["covers"] = (
        transports[of],
        (transports | ~transports.any())[of],
    )
    return vehicles
