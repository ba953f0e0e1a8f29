"""When so many evaluations fail that going on would only waste the budget."""

from collections import Counter
from collections.abc import Sequence

from active_learning.storage.store import Evaluation

_LATEST = 20


def why_to_give_up(evaluations: Sequence[Evaluation]) -> str | None:
    """Looks at the last round, or the latest twenty if that is more.

    Waiting evaluations count as good, so the verdict does not depend on which finish first.
    """
    last_round = [item for item in evaluations if item.round == evaluations[-1].round]
    latest = evaluations[-max(_LATEST, len(last_round)) :]
    errors = Counter(item.error for item in latest if item.status == "failed")
    if 2 * errors.total() <= len(latest):
        return None
    several = f"{errors.total()} of the latest {len(latest)} evaluations"
    failed = "The only evaluation" if len(latest) == 1 else several
    return (
        f"{failed} failed, so the study has stopped. Most often: {errors.most_common(1)[0][0]}\n"
        "Mend the cause and run the study again: it keeps what is done, and retries this round."
    )
