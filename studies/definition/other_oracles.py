"""The oracle that a study's [oracle] table names."""

import pkgutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from active_learning.oracles.base import Oracle, OracleError
from active_learning.oracles.command import CommandOracle, find_program
from active_learning.oracles.function import FunctionOracle
from active_learning.oracles.hosted import HostedFunction
from simulator.errors import InputError
from studies.definition.study import OracleSettings


def other_oracle(settings: OracleSettings, folder: Path) -> Oracle:
    """Paths are relative to `folder`. A function's module is run here, to check it."""
    if settings.command:
        return _command(settings.command, folder, settings.timeout)
    module, _, name = (settings.function or "").rpartition(":")
    if not (module and name):
        raise InputError(
            f'oracle.function = {settings.function!r} should read "model.py:name" or '
            '"package.module:name".'
        )
    try:
        source = (folder / module).read_bytes() if module.endswith(".py") else None
        in_place = source is None and _is_imported(module, folder)
        cwd = Path.cwd() if in_place else folder
        hosted = HostedFunction(str(folder), module, name, source, settings.timeout, str(cwd))
        if in_place:
            imported = _ImportedFunction(folder, module, name, settings.timeout, hosted)
            imported.load()
            return imported
        hosted.load()
    except (OracleError, OSError, AttributeError, ValueError) as error:
        raise InputError(
            f"oracle.function = {settings.function!r} cannot be loaded: {error}. Check the name, "
            "and that the module imports."
        ) from error
    hosted.close()  # Until there is work: a sweep checks all its studies first.
    return hosted


def module_file(module: str, folder: Path) -> str | None:
    """Where a function's module lies, found without running it."""
    if _is_imported(module, folder):
        return getattr(sys.modules[module], "__file__", None)
    top, *parts = module.split(".")
    spec = PathFinder.find_spec(top, [str(folder)]) or find_spec(top)
    for part in parts:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return spec.origin if spec else None


def end_process(oracle: Oracle | None) -> None:
    """End the process that a function runs in, if it has one."""
    if isinstance(oracle, HostedFunction):
        oracle.close()


def _command(arguments: tuple[str, ...], folder: Path, timeout: float) -> Oracle:
    program = arguments[0]
    if not find_program(program, folder):
        raise InputError(
            f"oracle.command: the program {program!r} is not there, or not executable. Give one "
            f'on the PATH, or a path from {folder}, as in "./model".'
        )
    return _CommandInFolder(arguments, timeout, folder)


@dataclass(frozen=True)
class _CommandInFolder:
    """Runs in the study's folder, except on a node that does not have it."""

    arguments: tuple[str, ...]
    timeout: float
    folder: Path

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> dict[str, list[float]]:
        cwd = self.folder if self.folder.is_dir() else None
        command = CommandOracle(self.arguments, timeout=self.timeout, cwd=cwd)
        return command.evaluate(point, seed, replications)


@dataclass(frozen=True)
class _ImportedFunction:
    """Of a module that the caller has imported, and may have set up: it is called in place.

    Only a worker, which lacks the module, gives it a process, in the caller's working folder.
    """

    folder: Path
    module: str
    name: str
    timeout: float
    hosted: HostedFunction

    def load(self) -> Oracle:
        if not _is_imported(self.module, self.folder):
            return self.hosted
        if not callable(function := pkgutil.resolve_name(f"{self.module}:{self.name}")):
            raise OracleError(f"{self.name} is not a function")
        return FunctionOracle(function, timeout=self.timeout)

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> Mapping[str, Sequence[float]]:
        return self.load().evaluate(point, seed, replications)


def _is_imported(module: str, folder: Path) -> bool:
    """Whether this process has the module, and the study's folder has no other of its name."""
    top = module.partition(".")[0]
    if module not in sys.modules or top not in sys.modules:
        return False
    own = PathFinder.find_spec(top, [str(folder)])
    if own is None or own.origin is None:
        return True
    ours = getattr(sys.modules[top], "__file__", None)
    return ours is not None and Path(ours).resolve() == Path(own.origin).resolve()
