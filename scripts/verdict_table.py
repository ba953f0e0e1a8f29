"""Rewrite the results in docs/background/published-claims.md from the folders of full-size runs.

python -m scripts.verdict_table runs/reproduce-*
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from studies.reproductions.catalogue import NAMES
from studies.reproductions.kit.verdicts import VERDICTS, describe_estimate
from studies.reproductions.writing import read_summary

PAGE = Path(__file__).parents[1] / "docs" / "background" / "published-claims.md"
MARK = "<!-- scripts/verdict_table.py writes what follows. -->"

Summary = dict[str, Any]


def _table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (headers, ["---"] * len(headers), *rows)
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _overview(summaries: list[Summary]) -> str:
    rows = (
        [
            f"`{run['experiment']}`",
            run["region"],
            *(sum(claim["verdict"] == word for claim in run["claims"]) for word in VERDICTS),
            f"{run['seconds']:.0f}",
        ]
        for run in summaries
    )
    return _table(["experiment", "region", *VERDICTS, "seconds"], rows)


def _section(run: Summary) -> str:
    rows = (
        [
            f"{claim['statement']} ({claim['section']})",
            claim["published"],
            f"{claim['measure']}: {describe_estimate(claim)}",
            claim["test"],
            f"**{claim['verdict']}**",
        ]
        for claim in run["claims"]
        if claim["mean"] is not None or not run["own_region"]
    )
    where = f" on {run['region']}" if run["own_region"] else ""
    table = _table(["claim", "published", "ours", "test", "verdict"], rows)
    return "\n\n".join([f"### `{run['experiment']}`{where}", table, *run["remarks"]])


def results(folders: Iterable[Path]) -> str:
    summaries = [read_summary(folder) for folder in folders]
    if quick := [run["experiment"] for run in summaries if run["quick"]]:
        raise SystemExit(f"{', '.join(quick)} ran with --quick. Give full-size runs.")
    summaries.sort(key=lambda run: (run["own_region"], NAMES.index(run["experiment"])))
    return "\n\n".join([_overview(summaries), *map(_section, summaries)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    text = results(parser.parse_args().folders)
    manual = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(f"{manual}{MARK}\n\n{text}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
