"""`ambulab call-centre`: simulate a call centre, or find its cheapest staffing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from ambulab import terminal
from ambulab.options import flags

if TYPE_CHECKING:
    from simulator.call_centre import CallCentre, CentreResult


def call_centre(
    source: Annotated[
        str, Argument(help="A TOML file, or the built-in parameters: printed or reconciled.")
    ] = "reconciled",
    calls_per_day: Annotated[float | None, Option(help="Calls that come in, at one rate.")] = None,
    call_takers: Annotated[int | None, Option(help="Agents who triage and instruct.")] = None,
    dispatchers: Annotated[int | None, Option(help="Agents who dispatch and follow up.")] = None,
    generalists: Annotated[int | None, Option(help="Agents who do both.")] = None,
    cheapest: Annotated[
        str | None, Option(help="Search this model: differentiated, generalists or mixed.")
    ] = None,
    published: Annotated[
        bool, Option("--published", help="Run the paper's Tables 9 and 10 and list the misses.")
    ] = False,
    replications: Annotated[int | None, Option(help="Independent runs.")] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same calls.")] = None,
    settings_out: Annotated[
        Path | None, Option(help="Only write every setting to this TOML file, to edit.")
    ] = None,
    region: Annotated[str | None, Option(help="A region to give the delays to.")] = None,
    urgency: Annotated[
        list[str] | None, Option(metavar="TYPE=URGENCY", help="By default it follows priority.")
    ] = None,
    out: Annotated[Path | None, Option(help="A new folder for the region with the delays.")] = None,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Simulate a call centre. Without staff, find the cheapest that meets the targets."""
    import simulator
    from ambulab.views import centre_tables
    from simulator import call_centre as centres
    from simulator.files.atomic import check_output

    if (region is None) != (out is None) or (urgency and not region):
        raise BadParameter("To save the delays, give both --region and --out.")
    if sum(map(bool, (settings_out, published, cheapest or region))) > 1:
        raise BadParameter(
            "--settings-out and --published each do a job of their own. Give neither with the "
            "other, with --cheapest or with --region."
        )
    given = {
        "calls_per_day": calls_per_day,
        "staff.call_takers": call_takers,
        "staff.dispatchers": dispatchers,
        "staff.generalists": generalists,
        "simulation.replications": replications,
        "simulation.seed": seed,
    }
    overrides = flags.those_given(given) | terminal.parse_overrides(assignments)
    centre = centres.load_call_centre(source, overrides)
    if settings_out:
        check_output(settings_out, source)
        centres.save_call_centre(centre, settings_out)
        terminal.note(f"Wrote {settings_out}.")
        document: dict[str, Any] = centre.model_dump(mode="json", exclude_none=True)
    elif published:
        with terminal.progress_bar() as progress:
            table = centres.compare_with_published(source, overrides, progress=progress)
        document = {"published": table.to_dict("records")}
        if not as_json:
            centre_tables.print_misses(table)
    else:
        loaded = simulator.load_region(region) if region else None
        urgencies = flags.pairs(urgency, "--urgency", "A1=high")
        *rejected, result = _run(centre, cheapest)
        if loaded and out:
            simulator.save_region(centres.with_handling(loaded, result, urgencies), out)
            terminal.note(f"Saved the region as {out}, with these delays as its handling times.")
        document = _document(result) | {"rejected": [_document(each) for each in rejected]}
        if not as_json:
            centre_tables.print_results(centre, result, rejected)
    if as_json:
        terminal.print_json(document)


def _run(centre: "CallCentre", model: str | None) -> tuple["CentreResult", ...]:
    from simulator.call_centre import cheapest_staffing, simulate_call_centre

    if model is None and any(centre.staff.counts()):
        return (simulate_call_centre(centre),)
    with terminal.progress_bar() as progress:
        return cheapest_staffing(centre, model or "mixed", progress=progress).tried


def _document(result: "CentreResult") -> dict[str, Any]:
    plain = ("cost", "stable", "instability", "meets_targets", "misses", "close_calls")
    return {
        "staff": dict(result.staff),
        **{name: getattr(result, name) for name in plain},
        "load": result.load._asdict(),
        "metrics": {name: estimate._asdict() for name, estimate in result.metrics.items()},
    }
