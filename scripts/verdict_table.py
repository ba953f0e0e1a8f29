"""Rewrite the table in docs/background/published-claims.md from the folders of full-size runs.

python -m scripts.verdict_table runs/reproduce-*
"""

import argparse
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from studies.reproductions.catalogue import NAMES, read_paper
from studies.reproductions.kit.verdicts import CANNOT_TELL, DOES_NOT_HOLD, HOLDS, NOT_TESTED
from studies.reproductions.writing import read_summary

PAGE = Path(__file__).parents[1] / "docs" / "background" / "published-claims.md"
CAUSES = Path(__file__).with_name("failed_claims.toml")
MARK = "<!-- scripts/verdict_table.py writes what follows. -->"
DEFAULT = "default"
CELLS = {HOLDS: "yes", DOES_NOT_HOLD: "**no**", CANNOT_TELL: "?", NOT_TESTED: "n/t"}

Summary = dict[str, Any]


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (headers, ["---"] * len(headers), *rows)
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _place(run: Summary) -> str:
    """Variants of a region, such as "Utrecht, two priorities", share a column."""
    return str(run["region"]).partition(",")[0] if run["own_region"] else DEFAULT


def holds_in(verdicts: Iterable[str]) -> str:
    """Of the regions in which a claim was tested."""
    tested = set(verdicts) - {NOT_TESTED}
    if HOLDS in tested:
        return "all" if tested == {HOLDS} else "some"
    return "none" if DOES_NOT_HOLD in tested else "open" if tested else "untested"


def _rows(
    name: str, runs: Mapping[str, Summary], places: Sequence[str], causes: Mapping[str, str]
) -> Iterable[list[str]]:
    seconds = [f"*{runs[place]['seconds']:.0f} s*" if place in runs else "" for place in places]
    yield [f"**`{name}`**", *seconds, "", ""]
    for key, claim in read_paper(name).claims.items():
        found = {
            place: next(each["verdict"] for each in run["claims"] if each["claim"] == key)
            for place, run in runs.items()
        }
        fails = DOES_NOT_HOLD in found.values()
        if fails and key not in causes:
            raise SystemExit(f"{name}.{key} does not hold. Say why in {CAUSES.name}.")
        cells = [CELLS[found[place]] if place in found else "" for place in places]
        why = causes[key] if fails else ""
        yield [f"{claim.statement} ({claim.section})", *cells, holds_in(found.values()), why]


def results(folders: Iterable[Path], causes: Mapping[str, Mapping[str, str]]) -> str:
    runs: dict[str, dict[str, Summary]] = {name: {} for name in NAMES}
    for run in map(read_summary, folders):
        name = run["experiment"]
        if run["quick"]:
            raise SystemExit(f"{name} ran with --quick. Give full-size runs.")
        if runs[name].setdefault(_place(run), run) is not run:
            raise SystemExit(f"{name} ran twice on {run['region']}. Give one of the runs.")
    places = sorted(
        {place for of in runs.values() for place in of}, key=lambda x: (x != DEFAULT, x)
    )
    rows = (
        row
        for name, of in runs.items()
        if of
        for row in _rows(name, of, places, causes.get(name, {}))
    )
    return _table(["claim", *places, "holds in", "why it fails"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    text = results(parser.parse_args().folders, tomllib.loads(CAUSES.read_text(encoding="utf-8")))
    manual = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(f"{manual}{MARK}\n\n{text}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
