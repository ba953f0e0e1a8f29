"""An experiment's folder: the page, the tables, the figures and `reproduction.json`."""

import base64
import json
import math
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from simulator.errors import InputError
from simulator.files.atomic import write_whole
from simulator.files.tables import write_table
from studies.presentation.figures import save_figure
from studies.presentation.pages import write_page
from studies.reproductions.kit.columns import as_text
from studies.reproductions.kit.report import Exhibit, Report
from studies.reproductions.kit.verdicts import describe_estimate
from studies.runs.manifest import read_json

SUMMARY = "reproduction.json"
PAGE = "report.html"
FORMAT = 1
_MOST_ROWS_SHOWN = 64


def read_summary(folder: Path) -> dict[str, Any]:
    return read_json(folder / SUMMARY, FORMAT)


def check_folder(folder: Path) -> None:
    """Before any work starts. Only an earlier reproduction is ever written over."""
    if (folder / SUMMARY).is_file():
        read_summary(folder)
    elif folder.is_dir() and any(folder.iterdir()):
        raise InputError(f"{folder} holds other files. Give --out a new or empty folder.")
    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to. Give another --out.")


def write(folder: Path, report: Report, about: Mapping[str, Any]) -> dict[str, Any]:
    claims = report.judged_claims()
    files = [name for exhibit in report.exhibits for name in exhibit.files]
    summary = {
        "format": FORMAT,
        **about,
        "assumptions": report.assumptions,
        "remarks": report.remarks,
        "claims": [{key: _finite(value) for key, value in claim.items()} for claim in claims],
        "files": [PAGE, "claims.csv", *files],
    }
    _clear(folder)
    write_whole(folder / SUMMARY, json.dumps(summary, indent=2).encode())
    write_table(folder / "claims.csv", pd.DataFrame(claims))
    write_page(
        folder / PAGE,
        Path(__file__).with_name(PAGE),
        summary=summary,
        paper=report.paper,
        counts=Counter(claim["verdict"] for claim in claims),
        exhibits=[_store(folder, exhibit) for exhibit in report.exhibits],
        describe_estimate=describe_estimate,
    )
    return summary


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _clear(folder: Path) -> None:
    """Remove an earlier run's files, so that none is mistaken for this run's."""
    folder.mkdir(parents=True, exist_ok=True)
    earlier: Any = read_summary(folder).get("files", ()) if (folder / SUMMARY).is_file() else ()
    for path in folder.iterdir():
        if path.name in earlier:
            path.unlink()


def _store(folder: Path, exhibit: Exhibit) -> dict[str, Any]:
    """Save a table or a figure, and return what the page shows of it."""
    shown: dict[str, Any] = {"caption": exhibit.caption, "image": None, "table": None}
    if isinstance(content := exhibit.content, pd.DataFrame):
        write_table(folder / exhibit.files[0], content)
        shown["table"] = as_text(content) if len(content) <= _MOST_ROWS_SHOWN else None
    else:
        for name in exhibit.files:
            save_figure(content, folder / name)
            content.set_layout_engine("none")  # Laying out is most of the work, and is done now.
        png = base64.b64encode((folder / exhibit.files[0]).read_bytes())
        shown["image"] = f"data:image/png;base64,{png.decode()}"
    return shown | {"links": {name: quote(name) for name in exhibit.files}}
