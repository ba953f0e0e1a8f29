"""The sentences that the report opens with. They claim no more than was shown."""

from typing import NamedTuple

from simulator.measures.intervals import Estimate
from studies.definition.crews.rosters import RosterSpace, effort_in_words, unit_of
from studies.presentation.numbers import format_metric
from studies.presentation.wording import (
    SYNTHETIC,
    as_chance,
    assignments,
    counted,
    in_sentence,
    listed,
    roughly,
    with_interval,
)
from studies.report.breakdown import YEARLY_LATE
from studies.report.contrast import signed
from studies.report.evidence import Evidence
from studies.runs.caveats import caveats
from studies.runs.doubts import about_failures
from studies.runs.over_worlds import CLEARLY, OverWorlds

_FULL_UTILISATION = 0.95


class Answer(NamedTuple):
    """`name` is what the page calls the best fleet: "Recommended" only if that can be said."""

    headline: str
    sentences: list[str]
    trust: list[str]  # the verdict on the model
    cautions: list[str]
    name: str


def answer_from(evidence: Evidence) -> Answer:
    result, run = evidence.result, evidence.run
    verdict = result and result.verdict(run.objective)
    noun = "fleet" if run.space.sites else "setting"
    weighed = evidence.found if isinstance(evidence.found, OverWorlds) else None
    if weighed and (weighed.chance or 0) >= CLEARLY:
        verdict = "better"
    if evidence.keeps_baseline and weighed:
        headline = "Keep today's fleet: no move is clearly worth it."
    elif evidence.keeps_baseline:
        headline = f"Keep the baseline: no better {noun} was found."
    elif verdict == "unclear":
        headline = "No gain over the baseline is shown."
    elif verdict == "worse":
        headline = f"The best {noun} that was found does worse than the baseline."
    elif result is None:
        headline = f"Predicted to be best, but not confirmed: {_described(evidence)}."
    else:
        headline = _advice(evidence) + _expectation(evidence)
    is_final = run.confirmation is not None
    is_advised = is_final and result and (verdict in (None, "better") or evidence.keeps_baseline)
    sentences = [*_outcome(evidence), _yearly(evidence), _size(evidence), _tie(evidence, noun)]
    return Answer(
        headline=headline if is_final else f"So far: {headline[0].lower()}{headline[1:]}",
        sentences=[sentence for sentence in (*sentences, _conditions(evidence)) if sentence],
        trust=list(run.region.settings.verdict) if run.region else [],
        cautions=_cautions(evidence),
        name="Recommended" if is_advised else "Best found",
    )


def _described(evidence: Evidence) -> str:
    fleet, parts = evidence.fleet, assignments(evidence.choices(evidence.best))
    if evidence.run.space.sites:
        size = counted(sum(fleet.values()), unit_of(evidence.run.space))
        parts.insert(0, f"{size} at {counted(len(fleet), 'station')}")
    return listed(parts)


def _advice(evidence: Evidence) -> str:
    if not evidence.moves:
        return f"Use {_described(evidence)}."
    totals = dict.fromkeys(("move", "add", "withdraw"), 0)
    for move in evidence.moves:
        verb = "add" if move.origin is None else "move" if move.destination else "withdraw"
        totals[verb] += move.vehicles
    unit = unit_of(evidence.run.space)
    steps = [f"{verb} {counted(number, unit)}" for verb, number in totals.items() if number]
    steps += [f"set {choice}" for choice in assignments(evidence.choices(evidence.best))]
    advice = listed(steps)
    return f"{advice[0].upper()}{advice[1:]}."


def _expectation(evidence: Evidence) -> str:
    found = evidence.found
    if not (isinstance(found, OverWorlds) and found.gain and found.chance is not None):
        return ""
    gain = with_interval(
        evidence.run.objective.output, Estimate(**dict(found.gain)), difference=True
    )
    return f" Expect a gain of {gain}; the chance that it helps is {as_chance(found.chance)}."


def _outcome(evidence: Evidence) -> list[str]:
    objective, result = evidence.run.objective, evidence.result
    metric, label = objective.output, in_sentence(objective.output)
    if result is None:
        forecast = evidence.best.predicted[metric]
        mean, sd = (format_metric(metric, value) for value in (forecast.mean, forecast.sd))
        return [f"The model puts {label} at {mean}, with a standard deviation of {sd}."]
    gain = result.gain(objective)
    if gain is None or result.baseline is None or evidence.keeps_baseline:
        alone = [] if result.baseline else ["The study has no baseline to compare that with."]
        return [f"That puts {label} at {with_interval(metric, result.fleet)}.", *alone]
    before, after = (format_metric(metric, end.mean) for end in (result.baseline, result.fleet))
    if isinstance(evidence.found, OverWorlds) and (evidence.found.chance or 0) >= CLEARLY:
        return [f"That should take {label} from {before} to {after}."]
    verdict = result.verdict(objective)
    amount = with_interval(metric, signed(gain, -1 if verdict == "worse" else 1), difference=True)
    if verdict == "better":
        return [f"That takes {label} from {before} to {after}, a gain of {amount}."]
    taken = f"The best that was found takes {label} from {before} to {after}"
    if verdict == "worse":
        return [f"{taken}, a loss of {amount}."]
    return [
        f"{taken}. The gain of {amount} may be chance, so it is no reason to change.",
        "Better data could settle it."
        if isinstance(evidence.found, OverWorlds)
        else "More replications could settle it.",
    ]


def _yearly(evidence: Evidence) -> str | None:
    result, breakdown = evidence.result, evidence.breakdown
    if not (result and breakdown) or result.verdict(evidence.run.objective) == "unclear":
        return None
    change = breakdown.overall[YEARLY_LATE].change
    if change is None or change.low <= 0 <= change.high:
        return None
    calls = roughly(breakdown.zones["calls_per_year"].sum())
    way = "fewer" if change.mean < 0 else "more"
    return f"Of some {calls} calls a year, about {roughly(abs(change.mean))} {way} would be late."


def _size(evidence: Evidence) -> str | None:
    space, today = evidence.run.space, evidence.run.baseline
    if isinstance(space, RosterSpace):
        against = (
            "" if today is None else f", against the baseline's {effort_in_words(space, today)}"
        )
        return f"It takes {effort_in_words(space, evidence.best.point)}{against}."
    size = sum(evidence.fleet.values())
    if evidence.baseline is None or (before := sum(evidence.baseline.values())) == size:
        return None
    return (
        f"This fleet has {counted(size, 'vehicle')} and the baseline {before}, so the difference "
        "comes from their number as well as from where they stand."
    )


def _tie(evidence: Evidence, noun: str) -> str | None:
    judge = "What is known" if isinstance(evidence.found, OverWorlds) else "Simulation"
    if tied := sum(candidate.tied for candidate in evidence.found.candidates):
        return (
            f"{judge} cannot tell this {noun} apart from {tied} of the runners-up: "
            "choose among them on other grounds."
        )
    return None


def _conditions(evidence: Evidence) -> str | None:
    ranges = [
        f"{n} from {a:g} to {b:g}" for n, (a, b) in evidence.found.conditions.items() if a < b
    ]
    return f"The figures are averages over {listed(ranges)}." if ranges else None


def _cautions(evidence: Evidence) -> list[str]:
    run, cautions = evidence.run, []
    if run.region and run.region.settings.synthetic:
        cautions.append(SYNTHETIC)
    cautions += caveats(run.simulation, run.objective.output)
    if run.confirmation is None:
        cautions.append(
            f"The run is not finished: it has {len(run.evaluations)} of its "
            f"{run.study.learning.budget} evaluations, and the answer may still change."
        )
    if evidence.result and not evidence.found.replications:
        cautions.append(
            "The model chose this fleet. Its figures are simulated, but it was not tested against "
            "the runners-up."
        )
    if failed := int((run.evaluations["status"] == "failed").sum()):
        cautions.append(f"{counted(failed, 'evaluation')} failed, and the model lacks them.")
    cautions += about_failures(evidence.found)
    if evidence.breakdown:
        busy = evidence.breakdown.overall["utilisation"].fleet.mean
        if busy >= _FULL_UTILISATION:
            cautions.append(
                f"The fleet is too small for its load: vehicles are busy {busy:.0%} of the time. "
                "No placing of them will mend that."
            )
    checks = evidence.validations.get(run.objective.output)
    if checks and checks[0].warning:
        cautions.append(checks[0].warning)
    return cautions
