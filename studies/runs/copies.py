"""A study and its inputs as a run's folder keeps them, and how two such copies differ."""

import tempfile
import tomllib
from itertools import zip_longest
from pathlib import Path
from typing import Any

import tomli_w

from active_learning.storage.changed_settings import differences, refused_changes
from simulator.files.tables import write_table
from simulator.files.toml_files import table_text
from simulator.regions.fleet_files import write_fleet
from simulator.regions.region_saving import save_region
from studies.definition.crews.rosters import fleet_at, has_duties
from studies.definition.point_files import points_frame
from studies.definition.setups import Setup
from studies.definition.study import CHANGES


def _study_document(setup: Setup) -> dict[str, Any]:
    """With every default spelt out, and with paths that stay inside the run."""
    copies = {
        "region": "region" if setup.region else None,
        "baseline": "baseline.csv" if len(setup.baseline) else None,
        "start": ("start.csv",) if len(setup.start) else (),
    }
    left_out: dict[str, Any] = {"simulation": {"replay"}, **dict.fromkeys(CHANGES, True)}
    study = setup.study.model_copy(update=copies)
    return study.model_dump(mode="json", exclude_none=True, exclude=left_out)


def study_text(setup: Setup) -> bytes:
    heading = "# The study as it was run. Do not edit it: use --set, or the original file.\n"
    document = _study_document(setup)
    given = document["space"].pop("parameters")
    parameters = table_text("[space.parameters]", {n: given[n] for n in setup.space.parameters})
    return (heading + tomli_w.dumps(document) + parameters).encode()


def input_files(setup: Setup) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if setup.region:
            save_region(setup.region, scratch / "region")
        for file, points in (("baseline.csv", setup.baseline), ("start.csv", setup.start)):
            if len(points):
                write_table(scratch / file, points_frame(points, setup.space))
        if len(setup.baseline) and has_duties(setup.space):  # Its duties are part of the space.
            write_fleet(scratch / "baseline.csv", fleet_at(setup.space, setup.baseline[0]))
        files = sorted(path for path in scratch.rglob("*") if path.is_file())
        return {path.relative_to(scratch).as_posix(): path.read_bytes() for path in files}


def toml_or_nothing(content: bytes) -> dict[str, Any]:
    try:
        return tomllib.loads(content.decode())
    except ValueError:
        return {}


def changes_between(stored: Setup, given: Setup) -> list[str]:
    """A phrase for each difference, other than a larger budget or a longer timeout."""
    allowed, wanted = _study_document(stored), _study_document(given)
    if stored.study.oracle and given.study.oracle:
        allowed["oracle"]["timeout"] = max(stored.study.oracle.timeout, given.study.oracle.timeout)
    changes = refused_changes(allowed, wanted)
    before, now = input_files(stored), input_files(given)
    for name in before | now:
        changes += _file_changes(name, before.get(name), now.get(name))
    return changes


def _file_changes(name: str, before: bytes | None, now: bytes | None) -> list[str]:
    if before == now:
        return []
    if before is None or now is None:
        return [f"{name} is {'new' if before is None else 'gone'}"]
    if name.endswith(".toml"):
        found = differences(toml_or_nothing(before), toml_or_nothing(now))
        return [f"{name}: {change}" for change in found]
    if not name.endswith(".csv"):
        return [f"{name} has changed"]
    old, new = (text.decode("utf-8-sig").splitlines() for text in (before, now))
    row, lines = next((n, pair) for n, pair in enumerate(zip_longest(old, new)) if len({*pair}) > 1)
    cells = zip_longest(new[0].split(","), *((line or "").split(",") for line in lines))
    column, was, has = next(found for found in cells if found[1] != found[2])
    return [f"{name}, row {row + 1}, column {column!r}: was {was!r} and is now {has!r}"]
