"""`ambulab fit-dispatch`: learn a dispatcher's policy from logged proposals."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from ambulab import terminal

if TYPE_CHECKING:
    from planning import DispatchFit

_PICTURES = (".png", ".pdf", ".svg")
_LEVELS_PRINTED = 3


def fit_dispatch(
    proposals: Annotated[Path, Argument(help="A log, as `simulate --proposals-out` writes it.")],
    max_penalty: Annotated[int, Option(help="The highest penalty to try, in minutes.")] = 15,
    shift_ending_within: Annotated[
        float, Option(help="The minutes from which a shift counts as ending.")
    ] = 40.0,
    seed: Annotated[int, Option(help="For the split into training and test sets.")] = 0,
    tree: Annotated[Path | None, Option(help="Draw the tree in this PNG, PDF or SVG.")] = None,
    out: Annotated[Path | None, Option(help="Write the [operations] table to this file.")] = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Fit a decision tree and dispatch penalties to a dispatcher's choices."""
    import tomli_w

    import planning
    from simulator.files.atomic import check_output

    if tree and tree.suffix.lower() not in _PICTURES:
        raise BadParameter(f"{tree} should end in {', '.join(_PICTURES)}.", param_hint="--tree")
    if out and out.name == "region.toml":
        raise BadParameter("That would replace a whole region's settings.", param_hint="--out")
    for path in filter(None, (tree, out)):
        check_output(path, proposals)
    fit = planning.fit_dispatch(
        proposals, max_penalty=max_penalty, shift_ending_within=shift_ending_within, seed=seed
    )
    operations = tomli_w.dumps({"operations": fit.operations})
    if out:
        out.write_text(operations, encoding="utf-8")
    if tree:
        from studies.presentation.dispatch_tree import draw_tree
        from studies.presentation.figures import save_figure

        save_figure(draw_tree(fit.tree), tree)
    if as_json:
        terminal.print_json(
            {
                "decisions": fit.decisions,
                "scores": fit.scores.to_dict("index"),
                "penalties": fit.penalties.to_dict("index"),
                "operations": fit.operations,
                "confusion": fit.confusion,
                "tree": asdict(fit.tree),
            }
        )
    else:
        _print(fit)
        terminal.say(f"\nFor region.toml:\n{operations}")


def _print(fit: "DispatchFit") -> None:
    from studies.presentation.dispatch_tree import tree_lines

    terminal.print_table(
        ["Policy", "Weighted F1", "Mean rank distance"],
        [(name, f"{f1:.3f}", f"{distance:.3f}") for name, f1, distance in fit.scores.itertuples()],
        title=f"{fit.decisions:,} decisions; scores on the 30% that were held back.",
    )
    terminal.print_table(
        ["Penalty", "Minutes", "Same score", "Decisions that turn on it"],
        [
            (name, "unknown", "", count)
            if math.isnan(minutes)
            else (name, f"{minutes:g}", f"{low:g} to {high:g}", f"{count:,}")
            for name, minutes, low, high, count in fit.penalties.itertuples()
        ],
    )
    terminal.say("\n".join(tree_lines(fit.tree, _LEVELS_PRINTED)))
