"""The best fleet from here: the report's, unless the question differs from the report's."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats
from studies.advice.proposal import finalists
from studies.definition.crews.rosters import by_station, unit_of
from studies.presentation.wording import counted, listed
from studies.questions.question import Question
from studies.questions.tried_fleet import TriedFleet
from surrogate.search.best_points import Search
from surrogate.spaces.moves import Within


def suggestion(
    start: TriedFleet, closed: Sequence[str], max_moves: int | None
) -> tuple[TriedFleet, str]:
    """Of the size of `start` and at most `max_moves` from it; and how it stands to the report's."""
    run = start.run
    question = start.question(closed, max_moves)
    search = question.search(run.objective)
    predicted = search.best(1, np.random.default_rng(0))[0]
    advised = search.place(np.array([finalists(run).candidates[0].point]))[0]
    is_other = not np.array_equal(predicted, advised)
    if is_other and (reason := _other_question(question, search, predicted, advised)):
        return start.moved_to(predicted), (
            f"This is not what the report recommends, because {reason}. "
            "It is only a prediction: confirm it before you act on it."
        )
    return start.moved_to(advised), "This is what the report recommends."


def _other_question(
    question: Question, search: Search, predicted: Floats, advised: Floats
) -> str | None:
    """Why the report's fleet is no answer to this question, or need not be the best one.

    Where it is one, it goes before the model's favourite, as it has passed the confirmation.
    """
    space, today = question.run.space, question.today
    if used := [name for name in question.closed if name in by_station(space, advised)]:
        return f"its plan uses {listed(used)}, which you closed"
    if rule := search.space.why_outside(advised):
        return f"its plan is of another size than yours: {rule}"
    if search.within and today is not None and not search.allows(advised[None])[0]:
        moves = int(Within.around(search.space, today[: len(space.sites)]).distance(advised))
        return f"its plan would move {counted(moves, unit_of(space))}, more than you allow"
    if question.at:
        return f"you have set {listed(list(question.at))}, which the report averages over"
    if rule := space.why_outside(predicted):
        return f"your plan allows what the study did not: {rule}"
    return None
