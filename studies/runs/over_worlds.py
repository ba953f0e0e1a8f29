"""The finalists in plausible worlds that neither the search nor the race has seen.

A search exploits the errors of the worlds that it runs in, so only fresh ones show what to expect.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import get_args

import numpy as np
from pydantic import BaseModel, ConfigDict

from active_learning.confirming.confirmation import judged, with_forecasts
from active_learning.confirming.confirmed import (
    Candidate,
    Confirmation,
    Interval,
    Verdict,
    verdict,
)
from active_learning.confirming.samples import Evaluate
from active_learning.seeds import derive_seed
from simulator.arrays import Floats
from simulator.measures.intervals import Estimate, chance_above_zero, estimate, estimate_difference
from simulator.simulate_fleet import REPLICATIONS_PER_WORLD, Progress
from simulator.simulation import Simulation
from studies.runs.moves_worth_making import with_fewer_moves, without_risky_moves
from surrogate.search.best_points import Search
from surrogate.spaces.moves import Within
from surrogate.spaces.points import Memo, distinct
from surrogate.spaces.space import Points

CLEARLY = 0.9  # the chance of helping, from which a change is advised
_CALLS_A_WORLD = 15_000
_FEWEST_REPEATS, _MOST_REPEATS = 2, 3 * REPLICATIONS_PER_WORLD


class Step(BaseModel):
    """The best fleet that was found with so many moves from the baseline."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    moves: int
    candidate: Candidate
    gain: Interval
    chance: float  # that it is better than the baseline at all


class OverWorlds(Confirmation):
    """Every interval is for the true world. The first candidate is the one that is advised."""

    worlds: int
    chance: float | None = None
    by_moves: tuple[Step, ...] = ()


def worlds_of(simulation: Simulation | None) -> int:
    return simulation.region.settings.worlds.in_use if simulation else 0


def over_worlds(
    found: Confirmation,
    search: Search,
    evaluate: Callable[..., Mapping[str, Floats]],
    simulation: Simulation,
    seed: int,
    progress: Progress | None = None,
) -> OverWorlds:
    """`evaluate` is a run's. Each seed that it gets stands for worlds of its own."""
    worlds, objective = worlds_of(simulation), search.objective
    finalists = np.array([candidate.point for candidate in found.candidates])
    today = finalists[:0] if found.baseline is None else np.array([found.baseline.point])
    repeats, nearer = _repeats(simulation, search.simulations_per_replication), today[:0]

    def in_worlds_for(purpose: str, outputs: Sequence[str]) -> Evaluate:
        own = derive_seed(seed, "worlds", purpose)
        return judged(search, partial(evaluate, seed=own, outputs=outputs), own)

    report = progress or (lambda label, done, total: None)
    if len(today) and search.space.sites and search.allows(today)[0]:
        report("Weighing the moves", 0, 2)
        choosing = in_worlds_for("choosing", [objective.output])
        count = worlds * max(2, repeats // 2)
        nearer = _on_the_way(search, today[0], finalists[0], choosing, worlds, count, seed)
    points, count = distinct(np.vstack([finalists, nearer, today])), worlds * repeats
    report("Measuring in fresh worlds", 1, 2)
    values = in_worlds_for("measuring", search.surrogate.outputs)(points, range(count))
    measured = with_forecasts(search, _measured(points, values, search, worlds))
    losses = dict(zip(map(tuple, points), objective.sign * values[objective.output], strict=True))
    by_point = {candidate.point: candidate for candidate in measured}

    def gain(of: Candidate, over: Candidate) -> Estimate:
        return estimate_difference(
            losses[over.point] - losses[of.point], simulation.region.settings.worlds
        )

    def step(candidate: Candidate, baseline: Candidate) -> Step:
        change, near = gain(candidate, baseline), Within.around(search.space, today[0])
        return Step(
            moves=int(near.distance(np.array(candidate.point))),
            candidate=candidate,
            gain=Interval(**change._asdict()),
            chance=chance_above_zero(change, worlds),
        )

    best, steps = min(measured[: len(finalists)], key=_standing), []
    if baseline := found.baseline and by_point[found.baseline.point]:
        ladder = distinct(np.vstack([nearer, [best.point]]), today)
        steps = [step(by_point[tuple(point)], baseline) for point in ladder]
        if search.allows(today)[0]:
            best = _advised(steps, baseline)
    others = [
        other.model_copy(update={"tied": gain(best, other).low <= 0 and other.meets_limits != "no"})
        for other in measured[: len(finalists)]
        if other is not best
    ]
    others.sort(key=lambda other: (_standing(other), np.nanmean(losses[other.point])))
    advice = baseline and step(best, baseline)
    return OverWorlds(
        **dict(found)
        | {
            "candidates": (best, *others)[: len(finalists)],
            "baseline": baseline,
            "gain": advice and advice.gain,
            "failed": found.failed + sum(candidate.failed for candidate in measured),
            "replications": found.replications
            + len(points) * count * search.simulations_per_replication,
        },
        worlds=worlds,
        chance=advice.chance if advice and best is not baseline else None,
        by_moves=tuple(steps),
    )


def _repeats(simulation: Simulation, scenarios: int) -> int:
    """Replications in each world: enough that chance does not hide how the worlds differ."""
    calls = 24 * simulation.region.calls_per_hour * (simulation.days or math.inf) * scenarios
    return int(np.clip(math.ceil(_CALLS_A_WORLD / calls), _FEWEST_REPEATS, _MOST_REPEATS))


def _cautious(gain: Interval | Estimate) -> float:
    """The gain less about one sd, which five worlds in six exceed.

    Real roads hold more surprises than the worlds do, so a doubtful move must pay for its doubt.
    """
    return gain.mean - (gain.mean - gain.low) / 2


def _on_the_way(
    search: Search,
    today: Floats,
    best: Floats,
    evaluate: Evaluate,
    worlds: int,
    count: int,
    seed: int,
) -> Points:
    """`evaluate` is for choosing, and so is not the one that measures."""
    objective = search.objective
    losses = Memo(lambda points: objective.sign * evaluate(points, range(count))[objective.output])

    def worth(points: Points) -> Floats:
        before, *after = losses(np.vstack([today, search.place(points)]))
        return np.array([_cautious(estimate(before - row, worlds)) for row in after])

    safer = best if search.limits else without_risky_moves(search, today, best, worth)
    fewer = with_fewer_moves(search, today, safer, np.random.default_rng(seed))
    return search.place(np.vstack([fewer, safer]))


def _measured(
    points: Points, values: Mapping[str, Floats], search: Search, worlds: int
) -> list[Candidate]:
    candidates = []
    for row, point in enumerate(points):
        simulated = {
            name: Interval(**estimate(table[row], worlds)._asdict())
            for name, table in values.items()
        }
        failed = np.isnan([table[row] for table in values.values()]).all(axis=0)
        candidates.append(
            Candidate(
                point=tuple(point),
                simulated=simulated,
                replications=int((~failed).sum()),
                failed=int(failed.sum()),
                meets_limits=verdict(simulated, search.limits),
            )
        )
    return candidates


def _standing(candidate: Candidate) -> int:
    return get_args(Verdict).index(candidate.meets_limits)


def _advised(steps: Sequence[Step], baseline: Candidate) -> Candidate:
    """Limits come first. Among equals, a change must clearly help, and the surest gain wins."""
    options = [(_standing(baseline), 0.0, baseline)]
    options += [
        (_standing(step.candidate), -_cautious(step.gain), step.candidate)
        for step in steps
        if step.chance >= CLEARLY or _standing(step.candidate) < _standing(baseline)
    ]
    return min(options, key=lambda option: option[:2])[2]
