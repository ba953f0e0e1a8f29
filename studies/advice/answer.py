"""The advice in words. It claims no more than was shown."""

from collections.abc import Sequence

from simulator.measures.intervals import as_gain
from simulator.regions.region import Region
from studies.advice.key_figures import change_in_brief, hidden_loss, key_figures
from studies.advice.proposal import Proposal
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
from studies.runs.candidates import moves_of
from studies.runs.caveats import caveats
from studies.runs.doubts import about_failures
from studies.runs.outcome import Advice, OverWorlds
from studies.runs.run import Run

_FULL_UTILISATION = 0.95
_UNCHECKED = (
    "This region carries no check against a dispatch log, so its figures are only as good as its "
    "inputs."
)


def advise(run: Run) -> Advice:
    """What a `run` advises: the `headline`, the key `figures`, the `changes` and the `losers`.

    A finished run has it stored. For any other it is worked out now, by a short simulation.
    """
    return run.stored_advice or advice_on(Proposal(run))


def advice_on(proposal: Proposal, doubts: Sequence[str] | None = None) -> Advice:
    """`doubts` are about the model, if another than the run's own has chosen the plan."""
    result, run, verdict = proposal.result, proposal.run, proposal.verdict
    noun = "fleet" if run.space.sites else "setting"
    if proposal.keeps_baseline and isinstance(proposal.found, OverWorlds):
        headline = "Keep today's fleet: no move is clearly worth it."
    elif proposal.keeps_baseline:
        headline = f"Keep today's {noun}: no better one was found."
    elif verdict == "unclear":
        headline = f"No gain over today's {noun} is shown."
    elif verdict == "worse":
        headline = f"The best {noun} that was found does worse than today's."
    elif result is None:
        headline = f"Predicted to be best, but not confirmed: {_described(proposal)}."
    elif result.baseline is None:
        headline = f"{_advice(proposal)}."
    else:
        headline = f"{_advice(proposal)}, to take {_from_to(proposal)}."
    is_final = run.confirmation is not None
    is_shown = verdict in (None, "better") or proposal.keeps_baseline
    is_advised = is_final and result and is_shown and proposal.best.meets_limits != "no"
    sentences = [*_outcome(proposal), _size(proposal), _tie(proposal, noun), _conditions(proposal)]
    places, appraisal = proposal.places, proposal.appraisal
    return Advice(
        headline=headline if is_final else f"So far: {headline[0].lower()}{headline[1:]}",
        who_loses=_losers(proposal),
        hidden_loss=hidden_loss(proposal),
        sentences=[sentence for sentence in sentences if sentence],
        figures=key_figures(proposal),
        name="Recommended" if is_advised else "Best found",
        changes=change_in_brief(proposal),
        cautions=_cautions(proposal, run.model_doubts if doubts is None else doubts),
        trust=_trust(run.region),
        moves=_count_moves(proposal),
        losers=list(places.losers["area"]) if places else [],
        simulation=appraisal.trial.settings if appraisal else None,
    )


def _count_moves(proposal: Proposal) -> int | None:
    space = proposal.run.space
    if proposal.today is None or not space.sites:
        return None
    return moves_of(space, proposal.best.point, proposal.today)


def _trust(region: Region | None) -> list[str]:
    if region and not (region.settings.verdict or region.settings.synthetic):
        return [_UNCHECKED]
    return list(region.settings.verdict) if region else []


def _described(proposal: Proposal) -> str:
    fleet, parts = proposal.fleet, assignments(proposal.choices(proposal.best))
    if proposal.run.space.sites:
        size = counted(sum(fleet.values()), unit_of(proposal.run.space))
        parts.insert(0, f"{size} at {counted(len(fleet), 'station')}")
    return listed(parts)


def _advice(proposal: Proposal) -> str:
    if not proposal.moves:
        return f"Use {_described(proposal)}"
    space = proposal.run.space
    moved = sum(move.vehicles for move in proposal.moves if move.origin and move.destination)
    added = sum(move.vehicles for move in proposal.moves if not move.origin)
    withdrawn = sum(move.vehicles for move in proposal.moves if not move.destination)
    swapped = min(added, withdrawn) * has_duties(space)
    totals = {
        "move {}": moved,
        "put {} on other duties": swapped,
        "add {}": added - swapped,
        "withdraw {}": withdrawn - swapped,
    }
    opened = len(proposal.new_sites)
    steps = [f"open {counted(opened, 'new station')}"] if opened else []
    steps += [words.format(counted(n, unit_of(space))) for words, n in totals.items() if n]
    steps += [f"set {choice}" for choice in assignments(proposal.choices(proposal.best))]
    return capitalised(listed(steps))


def _from_to(proposal: Proposal) -> str:
    metric, result = proposal.objective.output, proposal.result
    assert result and result.baseline
    before, after = (format_metric(metric, end.mean) for end in (result.baseline, result.fleet))
    return f"{in_sentence(metric)} from {before} to {after}"


def _losers(proposal: Proposal) -> str:
    if (places := proposal.places) is None or not len(losers := places.losers):
        return ""
    worst, loss = places.areas.in_sentence(losers["area"].iloc[0]), places.worst_loss()
    opening = "But" if proposal.verdict == "better" else "With the best that was found,"
    if len(losers) == 1:
        return f"{opening} {worst} gets worse: {loss}."
    return f"{opening} {counted(len(losers), places.areas.noun)} get worse. In {worst}, {loss}."


def _outcome(proposal: Proposal) -> list[str]:
    objective, result = proposal.objective, proposal.result
    metric, label = objective.output, in_sentence(objective.output)
    if result is None:
        forecast = proposal.best.predicted[metric]
        mean, sd = (format_metric(metric, value) for value in (forecast.mean, forecast.sd))
        return [f"The model puts {label} at {mean}, with a standard deviation of {sd}."]
    gain = result.gain(objective.maximise)
    if gain is None or result.baseline is None or proposal.keeps_baseline:
        alone = [] if result.baseline else ["The study has no baseline to compare that with."]
        return [f"That puts {label} at {with_interval(metric, result.fleet)}.", *alone]
    if proposal.verdict == "better":
        return []
    taken = f"The best that was found takes {_from_to(proposal)}"
    if proposal.verdict == "worse":
        loss = with_interval(metric, as_gain(gain, maximised=False), difference=True)
        return [f"{taken}, a loss of {loss}."]
    amount = with_interval(metric, gain, difference=True)
    return [
        f"{taken}. The gain of {amount} may be chance, so it is no reason to change.",
        "Better data could settle it."
        if isinstance(proposal.found, OverWorlds)
        else "More replications could settle it.",
    ]


def _size(proposal: Proposal) -> str | None:
    size, today = sum(proposal.fleet.values()), proposal.baseline
    if has_duties(proposal.run.space) or today is None or (before := sum(today.values())) == size:
        return None
    return (
        f"This fleet has {counted(size, 'vehicle')} and today's has {before}, so the difference "
        "comes from their number as well as from where they stand."
    )


def _tie(proposal: Proposal, noun: str) -> str | None:
    judge = "The data" if isinstance(proposal.found, OverWorlds) else "Simulation"
    if tied := sum(candidate.tied for candidate in proposal.found.candidates):
        return (
            f"{judge} cannot tell this {noun} apart from {tied} of the runners-up: "
            "choose among them on other grounds."
        )
    return None


def _conditions(proposal: Proposal) -> str | None:
    ranges = [
        f"{n} from {a:g} to {b:g}" for n, (a, b) in proposal.found.conditions.items() if a < b
    ]
    return f"The figures are averages over {listed(ranges)}." if ranges else None


def _cautions(proposal: Proposal, doubts: Sequence[str]) -> list[str]:
    run, cautions = proposal.run, []
    if run.region and run.region.settings.synthetic:
        cautions.append(SYNTHETIC)
    cautions += caveats(run.simulation, proposal.objective.output)
    if run.confirmation is None:
        cautions.append(
            f"The run is not finished: it has {len(run.evaluations)} of its "
            f"{run.study.learning.budget} evaluations, and the answer may still change."
        )
    if proposal.result and not proposal.found.replications:
        cautions.append(
            "The model chose this fleet. Its figures are simulated, but it was not tested against "
            "the runners-up."
        )
    if failed := int((run.evaluations["status"] == "failed").sum()):
        cautions.append(f"{counted(failed, 'evaluation')} failed, and the model lacks them.")
    cautions += about_failures(proposal.found)
    if proposal.appraisal:
        busy = proposal.appraisal.overall("utilisation").fleet.mean
        if busy >= _FULL_UTILISATION:
            cautions.append(
                f"The fleet is too small for its load: vehicles are busy {busy:.0%} of the time. "
                "No placing of them will mend that."
            )
    metric = proposal.objective.output
    return cautions + [doubt.replace(metric, in_sentence(metric), 1) for doubt in doubts]
