"""A fitted dispatch tree as text and as a figure."""

import textwrap
from collections.abc import Iterator
from itertools import count
from typing import Any

from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from planning.dispatch.tree import Branch
from simulator.engine.policies.proposals import SHOWN
from studies.presentation.figures import GREY, PALETTE, new_figure, styled

_COLUMN_INCHES, _ROW_INCHES = 2.3, 0.62
_LINE_LENGTH = 26


def tree_lines(branch: Branch, levels: int, lead: str = "") -> Iterator[str]:
    answers = _answers(branch, levels)
    yield lead + (str(branch.question) if answers else _outcome(branch))
    for answer, child in answers.items():
        yield from (f"    {line}" for line in tree_lines(child, levels - 1, f"{answer}: "))


@styled
def draw_tree(tree: Branch, levels: int = 4) -> Figure:
    """Left to right, down to `levels` questions. A leaf has the colour of its rank."""
    figure, axes = new_figure()
    rows = count()
    depth = _draw(axes, tree, 0, levels, rows)[1]
    height = next(rows)
    axes.set(xlim=(-0.5, depth + 0.5), ylim=(height - 0.3, -0.7))
    axes.set_axis_off()
    axes.set_title("Which option the dispatcher picks; option 1 is the nearest")
    figure.set_size_inches(max(_COLUMN_INCHES * (depth + 1), 5), _ROW_INCHES * height + 0.8)
    return figure


def _draw(
    axes: Any, branch: Branch, level: int, levels: int, rows: Iterator[int]
) -> tuple[float, int]:
    """Returns the row of this branch's box, and the deepest level under it."""
    answers = _answers(branch, levels - level)
    below = [_draw(axes, child, level + 1, levels, rows) for child in answers.values()]
    row = sum(y for y, _ in below) / len(below) if below else next(rows)
    for answer, (y, _) in zip(answers, below, strict=True):
        axes.plot([level, level, level + 1], [row, y, y], color=GREY, linewidth=1)
        axes.text(level + 0.5, y, answer, ha="center", va="bottom", size=8)
    text = f"{branch.question} ({branch.decisions:,})" if answers else _outcome(branch)
    shade = [1 - 0.35 * (1 - part) for part in to_rgb(PALETTE[branch.rank - 1])]
    box = {"boxstyle": "round", "facecolor": "white" if answers else shade, "edgecolor": GREY}
    axes.text(
        level, row, textwrap.fill(text, _LINE_LENGTH), ha="center", va="center", size=8, bbox=box
    )
    return row, max((depth for _, depth in below), default=level)


def _answers(branch: Branch, levels: int) -> dict[str, Branch]:
    return {"yes": branch.yes, "no": branch.no} if levels and branch.yes and branch.no else {}


def _outcome(branch: Branch) -> str:
    later = " or later" if branch.rank == SHOWN else ""
    more = ", splits further" if branch.question else ""
    return f"Option {branch.rank}{later} ({branch.share:.0%} of {branch.decisions:,}{more})"
