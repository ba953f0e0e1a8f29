"""Everything a study has found, stored as it arrives, one replication at a time."""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

from active_learning.storage import database

Point = tuple[float, ...]
Outputs = Mapping[str, float]

SETTINGS = "settings"
"""The one note that still holds when more is evaluated."""


class Evaluation(NamedTuple):
    """A point that the study has asked for, to be replicated under one seed."""

    id: int
    round: int
    point: Point
    seed: int
    status: Literal["waiting", "done", "failed"]
    error: str | None


class Store:
    """Plain reads and writes. Whoever writes to a file must hold its lock."""

    def __init__(self, connection: sqlite3.Connection, path: Path | None = None) -> None:
        self._connection = connection
        self._path = path

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is written inside is stored, or none of it."""
        if self._connection.in_transaction:
            yield
            return
        with database.explained(self._path), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def evaluations(self) -> list[Evaluation]:
        rows = self._execute(
            """SELECT id, round, point, seed, CASE
                WHEN error IS NOT NULL THEN 'failed'
                WHEN replications > (SELECT count(*) FROM results r
                    WHERE r.point = e.point AND r.seed = e.seed) THEN 'waiting'
                ELSE 'done' END, error
            FROM evaluations e ORDER BY id"""
        )
        return [Evaluation(row[0], row[1], tuple(json.loads(row[2])), *row[3:]) for row in rows]

    def add_evaluations(
        self, round_: int, points: Iterable[Iterable[float]], seed: int, replications: int
    ) -> None:
        """Add the points that are not there yet under this seed."""
        with self.transaction():
            for point in points:
                self._execute(
                    "INSERT OR IGNORE INTO evaluations VALUES (NULL, ?, ?, ?, ?, NULL)",
                    *(round_, _key(point), seed, replications),
                )

    def reassign(self, evaluation: Evaluation, seed: int, replications: int) -> None:
        """Let an evaluation that is not done wait for these replications."""
        self._execute(
            "UPDATE evaluations SET seed = ?, replications = ?, error = NULL WHERE id = ?",
            *(seed, replications, evaluation.id),
        )

    def results(self, point: Iterable[float], seed: int) -> dict[int, Outputs]:
        """The outputs by replication, less those that were not finite."""
        rows = self._execute(
            "SELECT replication, outputs FROM results WHERE point = ? AND seed = ? ORDER BY 1",
            *(_key(point), seed),
        )
        return {replication: json.loads(outputs) for replication, outputs in rows}

    def has_results(self) -> bool:
        return bool(self._execute("SELECT 1 FROM results LIMIT 1"))

    def add_result(
        self, point: Point, seed: int, replication: int, outputs: Outputs, seconds: float
    ) -> None:
        finite = {name: value for name, value in outputs.items() if math.isfinite(value)}
        self._execute(
            "INSERT INTO results VALUES (?, ?, ?, ?, ?)",
            *(_key(point), seed, replication, json.dumps(finite), seconds),
        )

    def add_failure(self, point: Point, seed: int, replication: int, error: str) -> None:
        """Record one attempt that failed."""
        self._execute(
            "INSERT INTO failures VALUES (?, ?, ?, ?)", _key(point), seed, replication, error
        )

    def set_error(self, point: Point, seed: int, error: str) -> None:
        """Give an evaluation up."""
        self._execute(
            "UPDATE evaluations SET error = ? WHERE point = ? AND seed = ?",
            *(error, _key(point), seed),
        )

    def rounds(self) -> list[dict[str, Any]]:
        rows = self._execute("SELECT record FROM rounds ORDER BY round")
        return [json.loads(record) for (record,) in rows]

    def add_round(self, number: int, record: Mapping[str, Any], model: Mapping[str, Any]) -> None:
        self._execute(
            "INSERT INTO rounds VALUES (?, ?, ?)", number, json.dumps(record), json.dumps(model)
        )

    def last_model(self) -> Any:
        rows = self._execute("SELECT model FROM rounds ORDER BY round DESC LIMIT 1")
        return json.loads(rows[0][0]) if rows else None

    def note(self, name: str) -> Any:
        """The JSON value stored under `name`, or None."""
        rows = self._execute("SELECT value FROM notes WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def set_note(self, name: str, value: object) -> None:
        self._execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", name, json.dumps(value))

    def forget_conclusions(self) -> None:
        self._execute("DELETE FROM notes WHERE name != ?", SETTINGS)

    def _execute(self, statement: str, *values: object) -> list[Any]:
        with database.explained(self._path):
            return self._connection.execute(statement, values).fetchall()


def _key(point: Iterable[float]) -> str:
    return json.dumps([int(value) if value == int(value) else float(value) for value in point])
