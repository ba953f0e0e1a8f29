"""Sizes beyond which a study is refused, as it would exhaust memory or never finish.

They are checked when work begins, not when settings are read, so that any stored run still opens.
"""

from active_learning.errors import StudyError
from active_learning.settings import LearningSettings

MOST_REPLICATIONS = 100_000
MOST_TO_CONFIRM = 1_000_000
"""Replications, of all finalists together."""

_LARGEST_DESIGN = 10_000  # The model's matrices take memory by their square.
_LARGEST_BUDGET = 100_000
_MOST_IN_BATCH = 1_000
_MOST_IN_ROUND = 3_000_000


def check_size(settings: LearningSettings, replications: int) -> None:
    """A budget may be any size where another rule ends the study."""
    budget = settings.budget
    initial, batch = min(settings.initial, budget), min(settings.batch, budget)
    has_other_end = settings.patience or settings.variance_ratio or settings.max_minutes
    each = f"times simulation.replications = {replications:,}"
    confirmation = settings.confirmation or 0
    for what, count, most in (
        ("simulation.replications", replications, MOST_REPLICATIONS),
        ("learning.initial", initial, _LARGEST_DESIGN),
        ("learning.batch", batch, _MOST_IN_BATCH),
        ("learning.budget", 0 if has_other_end else budget, _LARGEST_BUDGET),
        (f"learning.initial {each}", initial * replications, _MOST_IN_ROUND),
        (f"learning.batch {each}", batch * replications, _MOST_IN_ROUND),
        (f"learning.confirmation {each}", confirmation * replications, MOST_TO_CONFIRM),
    ):
        if count > most:
            raise StudyError(f"{what} is {count:,}, over the limit of {most:,}. Lower it.")
