"""`ambulab erlang`: the loss model of bases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from ambulab import terminal
from ambulab.options import flags

if TYPE_CHECKING:
    import pandas as pd

    from planning import Bases

# Each column's heading and format.
_COLUMNS = {
    "base": ("Base", ""),
    "period": ("Period", ""),
    "calls_per_hour": ("Calls an hour", ".3f"),
    "load": ("Load", ".2f"),
    "vehicles": ("Vehicles", ""),
    "reserved": ("Reserved", ""),
    "loss": ("Lost", ".2%"),
    "urgent_loss": ("Urgent lost", ".2%"),
    "other_loss": ("Other lost", ".2%"),
    "needed": ("Needed", ""),
    "to_reserve": ("To reserve", ""),
}
_MOST_ROWS = 30
_ROWS_IN_SUMMARY = 10


def erlang(
    source: Annotated[
        str | None, Argument(help="A region, or a table of bases. Leave it out for one base.")
    ] = None,
    fleet: Annotated[Path | None, Option(help="A fleet file for the region.")] = None,
    vehicles: Annotated[int | None, Option(min=0, help="Allocate this many.")] = None,
    target: Annotated[float, Option(help="The share of calls that may be lost.")] = 0.05,
    urgent_target: Annotated[
        float | None, Option(help="The same for urgent calls: also finds how many to reserve.")
    ] = None,
    reserved: Annotated[int | None, Option(help="Kept for urgent calls at each base.")] = None,
    reservation: Annotated[str | None, Option(help="dedicated or last-free.")] = None,
    calls_per_hour: Annotated[float | None, Option(help="Of the one base.")] = None,
    service_minutes: Annotated[float | None, Option(help="The time a call takes.")] = None,
    urgent_share: Annotated[float | None, Option(help="The share of urgent calls.")] = None,
    out: Annotated[Path | None, Option(help="Write the allocation as a fleet file.")] = None,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
    all_rows: Annotated[
        bool, Option("--all", help="Print every base and period, however many.")
    ] = False,
) -> None:
    """Calls lost at each base, the vehicles needed, and the best allocation of a fleet."""
    import planning
    from simulator import write_fleet
    from simulator.files.atomic import check_output

    if out and vehicles is None:
        raise BadParameter("It writes an allocation, so give --vehicles too.", param_hint="--out")
    if (source is None) == (calls_per_hour is None) or (source or service_minutes) is None:
        raise BadParameter("Give a region, a table, or --calls-per-hour and --service-minutes.")
    overrides = terminal.parse_overrides(assignments)
    bases, inputs = _bases(source, fleet, overrides, service_minutes, own_fleet=vehicles is None)
    if out:
        check_output(out, fleet, *inputs)
    changes = {
        "calls_per_hour": calls_per_hour,
        "service_minutes": service_minutes,
        "urgent_service_minutes": service_minutes,
        "urgent_share": urgent_share,
        "reserved": reserved,
        "reservation": reservation,
    }
    bases = bases.replace(**flags.those_given(changes))
    if vehicles is not None:
        bases = planning.allocate(bases, vehicles)
    table = planning.vehicles_needed(bases, target, urgent_target=urgent_target)
    document: dict[str, Any] = {}
    if bases.vehicles is not None:
        table = planning.erlang_loss(bases).join(table[["needed", "to_reserve"]])
        document["lost_fraction"] = table["lost_per_day"].sum() / table["calls_per_day"].sum()
        document["fleet"] = dict(zip(bases.names, bases.vehicles.max(axis=0).tolist(), strict=True))
    if out:
        write_fleet(out, document["fleet"])
    if as_json:
        terminal.print_json(document | {"bases": table.to_dict("records")})
    else:
        if all_rows or len(table) <= _MOST_ROWS:
            _print(table, bases)
        else:
            _print_summary(table, bases)
        if (lost := document.get("lost_fraction")) is not None:
            terminal.say(f"{lost:.3%} of all calls find no vehicle at their own base.")
        _print_need(table, bases, target, urgent_target)


def _bases(
    source: str | None,
    fleet: Path | None,
    overrides: dict[str, Any],
    service_minutes: float | None,
    *,
    own_fleet: bool,
) -> tuple["Bases", list[Path]]:
    """The bases, and the files that they came from."""
    import planning
    import simulator
    from simulator.regions.region_files import files_of

    is_table = Path(source or "").is_file() and Path(source or "").suffix.lower() != ".toml"
    if source is None or is_table:
        if fleet or overrides:
            raise BadParameter("--fleet and --set need a region. A table has a vehicles column.")
        if source is None:
            return planning.Bases(["base"], calls_per_hour=1, service_minutes=1), []
        return planning.read_bases(source, service_minutes=service_minutes), [Path(source)]
    region = simulator.load_region(source, overrides)
    built_in = region.fleet if own_fleet else None
    vehicles = simulator.read_fleet(fleet, region) if fleet else built_in
    return planning.region_bases(region, vehicles), files_of(source, region)


def _print_summary(table: "pd.DataFrame", bases: "Bases") -> None:
    """The bases that lose most calls, or else need most vehicles, each in its hardest period."""
    has_fleet = bases.vehicles is not None
    hardest = table.sort_values(["needed", "load"], ascending=False).drop_duplicates("base")
    if has_fleet:
        lost = table.groupby("base")["lost_per_day"].sum()
        hardest = hardest.sort_values("base", key=lambda names: -names.map(lost), kind="stable")
    shown = hardest.head(_ROWS_IN_SUMMARY)
    most = "lose most calls" if has_fleet else "need most vehicles"
    when = f", each in the hardest of {len(bases.periods)} periods" * (len(bases.periods) > 1)
    terminal.say(f"Of {len(bases.names):,} bases, the {len(shown)} that {most}{when}:")
    _print(shown, bases)
    if has_fleet:
        short = table.loc[table["vehicles"] < table["needed"], "base"].nunique()
        terminal.say(f"Bases that at some time have fewer vehicles than they need: {short:,}.")
    terminal.say(f"--all or --json gives all {len(table):,} rows.")


def _print(table: "pd.DataFrame", bases: "Bases") -> None:
    hidden = {"period"} if len(bases.periods) == 1 else set()
    if not bases.reserved.any():
        hidden |= {"reserved", "urgent_loss", "other_loss"}
    if not table["to_reserve"].any():
        hidden.add("to_reserve")
    shown = {name: how for name, how in _COLUMNS.items() if name in table and name not in hidden}
    terminal.print_table(
        [heading for heading, _ in shown.values()],
        [
            [format(row[name], digits) for name, (_, digits) in shown.items()]
            for row in table.to_dict("records")
        ],
    )


def _print_need(
    table: "pd.DataFrame", bases: "Bases", target: float, urgent_target: float | None
) -> None:
    needed = table.groupby("base")["needed"].max().sum()
    most = f"{100 * target:g}%"
    if urgent_target is not None:
        most = f"{100 * urgent_target:g}% of urgent calls and {most} of others"
    unreserved = ", with none reserved" if urgent_target is None and bases.reserved.any() else ""
    terminal.say(f"A loss of at most {most} in every row takes {needed} vehicles{unreserved}.")
    if len(bases.names) > 1:
        terminal.say("In this model no base helps another. Simulate a fleet to allow for that.")
