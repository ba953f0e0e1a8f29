"""Noticing that the script behind a function or a command is not the one that a run began with."""

import os
from collections.abc import Mapping
from pathlib import Path

from active_learning.oracles.command import is_path
from studies.definition.other_oracles import module_file
from studies.definition.study import OracleSettings
from studies.runs.manifest import file_digest

Digests = Mapping[str, str]
Versions = Mapping[str, list[str]]
"""The digests that each file has had, the latest last."""


def oracle_digests(settings: OracleSettings, folder: Path) -> Digests:
    """Of the files that the [oracle] table itself names."""
    module = (settings.function or "").rpartition(":")[0]
    if settings.command:
        program, *arguments = settings.command
        names = [program] if is_path(program) else []
        names += [name for word in arguments for name in (word, word.partition("=")[2])]
        paths = {name: folder / name for name in names}
    elif module.endswith(".py"):
        paths = {module: folder / module}
    else:
        file = module_file(module, folder)
        paths = {module: Path(file)} if file else {}
    # Path.is_file would raise for an argument that is too long to be a name.
    return {name: file_digest(path) for name, path in paths.items() if os.path.isfile(path)}  # noqa: PTH113


def changed_files(recorded: Versions, now: Digests) -> list[str]:
    """A file that was not there at first is taken to be one that the oracle writes."""
    return [name for name, versions in recorded.items() if now.get(name) != versions[-1]]


def first_versions(now: Digests) -> dict[str, list[str]]:
    return {name: [found] for name, found in now.items()}


def with_changes(recorded: Versions, now: Digests) -> dict[str, list[str]]:
    changed = changed_files(recorded, now)
    return {
        name: [*versions, now[name]] if name in changed else versions
        for name, versions in recorded.items()
        if name in now
    }
