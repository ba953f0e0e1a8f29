"""What the loop asks of an oracle."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Protocol, Self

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


class NotANumber(float):
    """NaN in place of an output that was no number. It prints as what the oracle gave."""

    def __new__(cls, given: str) -> Self:
        return super().__new__(cls, "nan")

    def __init__(self, given: str) -> None:
        self._given = given

    def __str__(self) -> str:
        return self._given


class SeededOracle(ABC):
    """An oracle that is called once a replication, with that replication's own seed."""

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> dict[str, list[float]]:
        """Every point meets the same seeds."""
        rows = [read_outputs(self._call(point, derive_seed(seed, n))) for n in replications]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name, float("nan")) for row in rows] for name in names}

    @abstractmethod
    def _call(self, point: Mapping[str, float], seed: int) -> object: ...


def read_outputs(result: object) -> dict[str, float]:
    if isinstance(outputs := numbers(result), str):
        raise OracleError(outputs)
    return {
        name: NotANumber(value) if isinstance(value, str) else value
        for name, value in outputs.items()
    }
