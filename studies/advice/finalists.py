"""The figures of a search's finalists, from calls and plausible worlds that did not choose them.

A search exploits the luck and the errors of what it has seen, so only a fresh sample shows what
to expect. Over plausible worlds, the plan to advise is chosen on yet another sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from active_learning.confirming.confirmation import with_forecasts
from active_learning.confirming.confirmed import Candidate, Confirmation, Interval, Verdict, verdict
from simulator.arrays import Floats
from simulator.experiment import Experiment
from simulator.measures.intervals import as_gain
from studies.advice.appraisal import Appraisal
from studies.advice.moves_worth_making import with_fewer_moves, without_risky_moves
from studies.advice.trial import OracleSamples, Trial
from studies.runs.candidates import moves_of
from studies.runs.outcome import CLEARLY, OverWorlds, Step
from surrogate.search.best_points import Search
from surrogate.spaces.space import Points

Point = tuple[float, ...]


@dataclass(frozen=True)
class MeasuredPoints:
    """The points of an experiment's arms. The first is today's, if that is known."""

    points: Sequence[Point]
    experiment: Experiment | OracleSamples
    search: Search
    replications: int

    @classmethod
    def of(cls, trial: Trial, search: Search, points: Sequence[Point]) -> "MeasuredPoints":
        outputs = search.surrogate.outputs
        return cls(points, trial.measure(points, outputs), search, trial.replications)

    def candidate(self, point: Point) -> Candidate:
        arm, experiment = self.points.index(point), self.experiment
        failed = experiment.failed(arm) if isinstance(experiment, OracleSamples) else 0
        simulated = {
            name: Interval(**experiment.level(arm, name)._asdict())
            for name in self.search.surrogate.outputs
        }
        bare = Candidate(
            point=point,
            simulated=simulated,
            replications=self.replications - failed,
            failed=failed,
            meets_limits=verdict(simulated, self.search.limits),
        )
        return with_forecasts(self.search, [bare])[0]

    def gain(self, point: Point, over: Point) -> Interval:
        arm, against = self.points.index(point), self.points.index(over)
        change = self.experiment.change(arm, self.search.objective.output, against)
        return Interval(**as_gain(change, self.search.objective.maximise)._asdict())

    def step(self, point: Point) -> Step:
        assert isinstance(self.experiment, Experiment)
        today = self.points[0]
        return Step(
            moves=moves_of(self.search.space, point, today),
            candidate=self.candidate(point),
            gain=self.gain(point, today),
            chance=self.experiment.chance(self.points.index(point), self.search.objective.output),
        )


def measure_finalists(
    raced: Confirmation, search: Search, trial: Trial
) -> tuple[Confirmation, Appraisal]:
    """What the race found, with the figures of the trial."""
    finalists = [candidate.point for candidate in raced.candidates]
    today = [raced.baseline.point] if raced.baseline else []
    best, ladder = _choose(finalists, today, search, trial) if trial.worlds else (finalists[0], [])
    others = [*finalists, *ladder] if trial.worlds else []
    arms = [trial.arm(point) for point in (best, *others)]
    baseline = trial.arm(today[0]) if today else None
    appraisal = Appraisal(trial, search.objective.output, arms[0], baseline, arms[1:])
    measured = MeasuredPoints(
        [*today, best, *others], appraisal.experiment, search, trial.replications
    )
    figures = dict(raced) | {"gain": measured.gain(best, today[0]) if today else None}
    if not trial.worlds:
        figures["baseline"] = raced.baseline and _updated(raced.baseline, raced, measured)
        figures["candidates"] = [_updated(each, raced, measured) for each in raced.candidates]
        return Confirmation(**figures), appraisal

    runners_up = [_against(best, other, measured) for other in finalists if other != best]
    sign, metric = search.objective.sign, search.objective.output
    runners_up.sort(key=lambda other: (_standing(other), sign * other.simulated[metric].mean))
    spent = len(set(measured.points)) * trial.replications * search.simulations_per_replication
    figures["candidates"] = (measured.candidate(best), *runners_up)[: len(finalists)]
    figures["baseline"] = measured.candidate(today[0]) if today else None
    figures["replications"] += spent
    return OverWorlds(
        **figures,
        worlds=trial.worlds,
        chance=measured.step(best).chance if today and today != [best] else None,
        by_moves=tuple(measured.step(point) for point in ladder),
    ), appraisal


def _against(best: Point, point: Point, measured: MeasuredPoints) -> Candidate:
    other = measured.candidate(point)
    is_tied = point != best and measured.gain(best, point).low <= 0 and other.meets_limits != "no"
    return other.model_copy(update={"tied": is_tied})


def _updated(other: Candidate, raced: Confirmation, measured: MeasuredPoints) -> Candidate:
    """A runner-up keeps its gap to the winner from the race, so that their figures compare.

    All keep what was predicted before the race, as the model's level has been set by it since.
    """
    winner = raced.candidates[0]
    if other.point in measured.points:
        fresh = _against(winner.point, other.point, measured)
        return fresh.model_copy(update={"predicted": other.predicted})
    simulated = {}
    for name, now in measured.candidate(winner.point).simulated.items():
        shift, was = now.mean - winner.simulated[name].mean, other.simulated[name]
        ends = np.add([was.mean, was.low, was.high], shift)
        mean, low, high = ends.clip(*measured.search.surrogate.bounds[name])
        simulated[name] = Interval(mean=mean, low=low, high=high)
    meets_limits = verdict(simulated, measured.search.limits)
    return other.model_copy(update={"simulated": simulated, "meets_limits": meets_limits})


def _choose(
    finalists: list[Point], today: list[Point], search: Search, trial: Trial
) -> tuple[Point, list[Point]]:
    """The plan to advise, and the plans with more and more moves that it was chosen among."""
    may_stay = bool(today) and bool(search.allows(np.array(today))[0])
    best, ladder = finalists[0], []
    if may_stay:
        ladder = _on_the_way(search, np.array(today[0]), np.array(best), trial)
    if may_stay or search.limits:
        rivals = finalists if search.limits else [best]
        measured = MeasuredPoints.of(
            replace(trial, purpose="choosing"), search, today + rivals + ladder
        )
        best = min(map(measured.candidate, rivals), key=_standing).point
    ladder = [point for point in dict.fromkeys([*ladder, best]) if today and point != today[0]]
    if may_stay:
        best = _advised([measured.step(point) for point in ladder], measured.candidate(today[0]))
    return best, ladder


def _cautious(gain: Interval) -> float:
    """The gain less about one standard deviation, which five worlds in six exceed.

    Real roads hold more surprises than the worlds do, so a move's risk counts against its gain.
    """
    return gain.mean - (gain.mean - gain.low) / 2


def _on_the_way(search: Search, today: Floats, best: Floats, trial: Trial) -> list[Point]:
    def worth(points: Points) -> Floats:
        listed = [tuple(point) for point in [today, *search.place(points)]]
        measured = MeasuredPoints.of(replace(trial, purpose="weighing"), search, listed)
        return np.array([_cautious(measured.gain(point, listed[0])) for point in listed[1:]])

    safer = best if search.limits else without_risky_moves(search, today, best, worth)
    fewer = with_fewer_moves(search, today, safer, np.random.default_rng(trial.seed_of_calls))
    return [tuple(point) for point in search.place(np.vstack([fewer, safer])).tolist()]


def _standing(candidate: Candidate) -> int:
    return get_args(Verdict).index(candidate.meets_limits)


def _advised(steps: Sequence[Step], baseline: Candidate) -> Point:
    """Limits come first. Among equals, a change must clearly help, and the surest gain wins."""
    options = [(_standing(baseline), 0.0, baseline)]
    options += [
        (_standing(step.candidate), -_cautious(step.gain), step.candidate)
        for step in steps
        if step.chance >= CLEARLY or _standing(step.candidate) < _standing(baseline)
    ]
    return min(options, key=lambda option: option[:2])[2].point
