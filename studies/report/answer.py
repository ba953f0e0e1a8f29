"""The sentences that the report opens with. They claim no more than was shown."""

from typing import NamedTuple

from studies.definition.crews.rosters import has_duties, unit_of
from studies.presentation.numbers import format_metric
from studies.presentation.wording import (
    SYNTHETIC,
    assignments,
    capitalised,
    counted,
    in_sentence,
    listed,
    with_interval,
)
from studies.report.contrast import scaled
from studies.report.evidence import Evidence
from studies.report.tables.places import worst_loss
from studies.runs.caveats import caveats
from studies.runs.doubts import about_failures
from studies.runs.over_worlds import OverWorlds

_FULL_UTILISATION = 0.95
_UNCHECKED = (
    "This region carries no check against a dispatch log, so its figures are only as good as its "
    "inputs."
)


class Answer(NamedTuple):
    """`name` is what the page calls the best fleet: "Recommended" only if that can be said."""

    headline: str
    losers: str
    sentences: list[str]
    trust: list[str]  # the verdict on the model
    cautions: list[str]
    name: str


def answer_from(evidence: Evidence) -> Answer:
    result, run, verdict = evidence.result, evidence.run, evidence.verdict
    noun = "fleet" if run.space.sites else "setting"
    if evidence.keeps_baseline and isinstance(evidence.found, OverWorlds):
        headline = "Keep today's fleet: no move is clearly worth it."
    elif evidence.keeps_baseline:
        headline = f"Keep today's {noun}: no better one was found."
    elif verdict == "unclear":
        headline = f"No gain over today's {noun} is shown."
    elif verdict == "worse":
        headline = f"The best {noun} that was found does worse than today's."
    elif result is None:
        headline = f"Predicted to be best, but not confirmed: {_described(evidence)}."
    elif result.baseline is None:
        headline = f"{_advice(evidence)}."
    else:
        headline = f"{_advice(evidence)}, to take {_from_to(evidence)}."
    is_final = run.confirmation is not None
    is_advised = is_final and result and (verdict in (None, "better") or evidence.keeps_baseline)
    sentences = [*_outcome(evidence), _size(evidence), _tie(evidence, noun), _conditions(evidence)]
    settings = run.region and run.region.settings
    return Answer(
        headline=headline if is_final else f"So far: {headline[0].lower()}{headline[1:]}",
        losers=_losers(evidence) if verdict == "better" else "",
        sentences=[sentence for sentence in sentences if sentence],
        trust=[*(settings.verdict or [_UNCHECKED] * (not settings.synthetic))] if settings else [],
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
        return f"Use {_described(evidence)}"
    space = evidence.run.space
    moved = sum(move.vehicles for move in evidence.moves if move.origin and move.destination)
    added = sum(move.vehicles for move in evidence.moves if not move.origin)
    withdrawn = sum(move.vehicles for move in evidence.moves if not move.destination)
    swapped = min(added, withdrawn) * has_duties(space)
    totals = {
        "move {}": moved,
        "put {} on other duties": swapped,
        "add {}": added - swapped,
        "withdraw {}": withdrawn - swapped,
    }
    steps = [f"open {counted(len(evidence.new_sites), 'new station')}"] * bool(evidence.new_sites)
    steps += [words.format(counted(n, unit_of(space))) for words, n in totals.items() if n]
    steps += [f"set {choice}" for choice in assignments(evidence.choices(evidence.best))]
    return capitalised(listed(steps))


def _from_to(evidence: Evidence) -> str:
    metric, result = evidence.run.objective.output, evidence.result
    assert result and result.baseline
    before, after = (format_metric(metric, end.mean) for end in (result.baseline, result.fleet))
    return f"{in_sentence(metric)} from {before} to {after}"


def _losers(evidence: Evidence) -> str:
    if (places := evidence.places) is None or not len(losers := places.losers):
        return ""
    worst, loss = places.areas.in_sentence(losers["area"].iloc[0]), worst_loss(places)
    if len(losers) == 1:
        return f"But {worst} gets worse: {loss}."
    return f"But {counted(len(losers), places.areas.noun)} get worse. In {worst}, {loss}."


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
    if evidence.verdict == "better":
        return []
    taken = f"The best that was found takes {_from_to(evidence)}"
    if evidence.verdict == "worse":
        return [f"{taken}, a loss of {with_interval(metric, scaled(gain, -1), difference=True)}."]
    amount = with_interval(metric, gain, difference=True)
    return [
        f"{taken}. The gain of {amount} may be chance, so it is no reason to change.",
        "Better data could settle it."
        if isinstance(evidence.found, OverWorlds)
        else "More replications could settle it.",
    ]


def _size(evidence: Evidence) -> str | None:
    size, today = sum(evidence.fleet.values()), evidence.baseline
    if has_duties(evidence.run.space) or today is None or (before := sum(today.values())) == size:
        return None
    return (
        f"This fleet has {counted(size, 'vehicle')} and today's has {before}, so the difference "
        "comes from their number as well as from where they stand."
    )


def _tie(evidence: Evidence, noun: str) -> str | None:
    judge = "The data" if isinstance(evidence.found, OverWorlds) else "Simulation"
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
    if unfit := evidence.unfit.get(run.objective.output):
        cautions.append(unfit)
    return cautions
