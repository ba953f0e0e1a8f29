"""When so many evaluations fail that going on would only waste the budget."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from active_learning.storage.store import Evaluation

_LATEST = 20


def is_hopeless(failed: int, tried: int) -> bool:
    """More than nine in ten. With fewer, the search can learn where the oracle works."""
    return 10 * failed > 9 * tried


def why_to_give_up(evaluations: Sequence[Evaluation]) -> str | None:
    """Looks at the latest twenty, and at the first twenty of a larger round.

    Waiting evaluations count as good, so the verdict does not depend on which finish first.
    """
    last_round = [item for item in evaluations if item.round == evaluations[-1].round]
    first_of_round = last_round[:_LATEST] if len(last_round) > _LATEST else []
    for some in (evaluations[-_LATEST:], first_of_round):
        errors = Counter(item.error for item in some if item.status == "failed")
        if is_hopeless(errors.total(), len(some)):
            several = f"{errors.total()} of {len(some)} successive evaluations"
            return (
                f"{'The only evaluation' if len(some) == 1 else several} failed, so the study has "
                f"stopped. Most often: {errors.most_common(1)[0][0]}\n"
                "Mend the cause and run the study again: it keeps what is done, and retries them."
            )
    return None


def to_retry(evaluations: Sequence[Evaluation]) -> list[Evaluation]:
    """After giving up: the last round's failures, and all since the last success.

    Left as they are, those would teach the search to avoid points that are good.
    """
    run = list(takewhile(lambda item: item.status != "done", reversed(evaluations)))
    return [
        item
        for item in evaluations
        if item.status == "failed" and (item in run or item.round == evaluations[-1].round)
    ]
