"""The oracle that a study's [oracle] table names."""

import os
import pkgutil
import shutil
import sys
import threading
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from active_learning.oracles.base import Oracle
from active_learning.oracles.command import CommandOracle
from active_learning.oracles.function import FunctionOracle
from simulator.errors import InputError
from studies.definition.study import OracleSettings

_LOADING = threading.Lock()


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
        function = _NamedFunction(folder, module, name, source)
        function.load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"oracle.function = {settings.function!r} cannot be loaded: {type(error).__name__}: "
            f"{error}. Check the name, and that the module imports."
        ) from error
    return FunctionOracle(function, timeout=settings.timeout)


def _command(arguments: tuple[str, ...], folder: Path, timeout: float) -> Oracle:
    program = arguments[0]
    if not shutil.which(folder / program if os.sep in program else program):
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
class _NamedFunction:
    """Carries a script's text along, so that a worker needs no shared disk."""

    folder: Path
    module: str
    name: str
    source: bytes | None

    def __call__(self, point: dict[str, float], seed: int) -> Any:
        return self.load()(point, seed)

    def load(self) -> Callable[..., Any]:
        with _LOADING:
            return _load(self)


@cache
def _load(named: _NamedFunction) -> Callable[..., Any]:
    if str(named.folder) not in sys.path:
        sys.path.append(str(named.folder))
    if named.source is None:
        found = pkgutil.resolve_name(f"{named.module}:{named.name}")
    else:
        path = named.folder / named.module
        module = types.ModuleType(f"ambulab_oracle_{path.stem}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module  # dataclasses look their module up there
        exec(compile(named.source, path, "exec"), vars(module))
        found = getattr(module, named.name)
    if not callable(found):
        raise TypeError(f"{named.name} is not a function")
    function: Callable[..., Any] = found
    return function
