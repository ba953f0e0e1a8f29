"""What the loop asks of an oracle."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from active_learning.oracles.function_host import numbers
from active_learning.seeds import derive_seed


class Oracle(Protocol):
    """To run on Ray an oracle must be picklable; in threads it must be thread-safe."""

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> Mapping[str, Sequence[float]]:
        """Each output's value in each replication, which no other replication may affect."""


class OracleError(Exception):
    """One evaluation gave no result. The loop records the message and tries again."""


def by_replication(
    run: Callable[[int], object], seed: int, replications: range
) -> dict[str, list[float]]:
    """Call `run` with each replication's own seed. Every point meets the same seeds."""
    rows = [_numbers(run(derive_seed(seed, replication))) for replication in replications]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, float("nan")) for row in rows] for name in names}


def _numbers(result: object) -> dict[str, float]:
    if isinstance(outputs := numbers(result), str):
        raise OracleError(outputs)
    return outputs
