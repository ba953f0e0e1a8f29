"""An external program as the oracle."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import IO

from active_learning.errors import StudyError
from active_learning.oracles.base import OracleError, SeededOracle
from active_learning.oracles.processes import is_windows, watched

DEFAULT_TIMEOUT = 3600.0

_MOST_READ = 1_000_000
_MOST_QUOTED = 600


@dataclass(frozen=True)
class CommandOracle(SeededOracle):
    """Runs a program once a replication, with no shell, in the folder `cwd`.

    It reads `{"point": {...}, "seed": n}` from standard input, and ends its standard output with
    a JSON object of numbers. After `timeout` seconds it is killed, with all that it started.
    """

    arguments: Sequence[str]
    _: KW_ONLY
    timeout: float = DEFAULT_TIMEOUT
    cwd: str | Path | None = None

    def __post_init__(self) -> None:
        if isinstance(self.arguments, str) or not self.arguments:
            raise StudyError(
                f"The command {self.arguments!r} must be a list of arguments, as in "
                '["python", "model.py"].'
            )

    def _call(self, point: Mapping[str, float], seed: int) -> object:
        request = json.dumps({"point": dict(point), "seed": seed}) + "\n"
        # Files, as a pipe that a stray child holds open would keep us waiting.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            with watched(self._located(), out, err, self.cwd) as process:
                try:
                    process.communicate(request.encode(), self.timeout)
                except subprocess.TimeoutExpired:
                    raise OracleError(
                        f"it gave no answer within its timeout of {self.timeout:g} s. "
                        + _end_of(err, _MOST_QUOTED)
                    ) from None
            if code := process.returncode:
                said = _end_of(err, _MOST_QUOTED) or _end_of(out, _MOST_QUOTED)
                raise OracleError(f"it ended with exit code {code}. {said}")
            return _final_object(_end_of(out, _MOST_READ))

    def _located(self) -> list[str]:
        """Windows would look for the program in our folder, and for no ending but .exe."""
        program, *rest = self.arguments
        found = find_program(program, Path(self.cwd or ".")) if is_windows() else None
        return [found or program, *rest]


def is_path(program: str) -> bool:
    """Whether a program is named by its place, and not looked up on the PATH."""
    return "/" in program or (is_windows() and "\\" in program)


def find_program(program: str, folder: Path) -> str | None:
    return shutil.which(str((folder / program).absolute()) if is_path(program) else program)


def _end_of(file: IO[bytes], size: int) -> str:
    file.seek(max(0, file.seek(0, 2) - size))
    return file.read().decode("utf-8-sig", errors="replace").strip()


def _final_object(text: str) -> object:
    """The JSON that ends `text`, on one line or several, after any lines of log."""
    lines = text.splitlines()
    for first in reversed(range(len(lines))):
        if lines[first].lstrip().startswith(("{", "[")):
            with suppress(json.JSONDecodeError):
                return json.loads("\n".join(lines[first:]))
    raise OracleError(
        f"its output does not end with a JSON object: {text[-_MOST_QUOTED:]!r}. "
        'Print the outputs last, as in {"cost": 1.5}.'
    )
