"""`ambulab fit-demand`: regressions of demand on the zones' covariates."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from ambulab import terminal
from ambulab.options import flags

if TYPE_CHECKING:
    from planning import DemandFit
    from planning.demand.regressions import Regression


def fit_demand(
    region: terminal.RegionArgument,
    calls: Annotated[Path | None, Option(help="A history, in place of the region's.")] = None,
    covariates: Annotated[
        list[str] | None,
        Option(help="Columns of zones.csv, as 'a,log(b)', or for one type as 'crash=a,b'."),
    ] = None,
    hotspot_covariates: Annotated[list[str] | None, Option(help="For the hotspot model.")] = None,
    out: Annotated[
        Path | None, Option(help="A new folder for the region with this demand.")
    ] = None,
    blend: Annotated[
        bool, Option("--blend", help="In that demand, let each zone's own count weigh in.")
    ] = False,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Explain each call type's demand, and the hotspots, by what the zones are like."""
    import planning
    import simulator

    if blend and not out:
        raise BadParameter("It changes what --out writes, so give that too.", param_hint="--blend")
    loaded = simulator.load_region(region, terminal.parse_overrides(assignments))
    if out and loaded.fleet and (out / "fleet.csv").exists():
        raise simulator.InputError(f"{out / 'fleet.csv'} already exists. Choose an empty folder.")
    shared = flags.names([text for text in covariates or () if "=" not in text], loaded.covariates)
    own = flags.pairs([text for text in covariates or () if "=" in text], "--covariates", "crash=a")
    by_type = dict.fromkeys(loaded.type_names if shared else (), shared)
    by_type |= {name: flags.names([terms], loaded.covariates) for name, terms in own.items()}
    fit = planning.fit_demand(
        loaded,
        calls=calls,
        covariates=by_type,
        hotspot_covariates=flags.names(hotspot_covariates, loaded.covariates) or shared or None,
    )
    if out:
        simulator.save_region(fit.as_region(blend=blend), out)
        if loaded.fleet:
            simulator.write_fleet(out / "fleet.csv", loaded.fleet)
    if as_json:
        models = {name: _document(model, loaded.zones) for name, model in fit.models.items()}
        hotspots = fit.hotspots and _document(fit.hotspots, loaded.zones)
        terminal.print_json({"days": fit.days, "models": models, "hotspots": hotspots})
    else:
        terminal.say(f"{loaded.name}: {fit.days:.0f} days of calls in {len(loaded.zones)} zones.\n")
        _print(fit)
        if out:
            fleet = f", and its fleet in {out / 'fleet.csv'}" if loaded.fleet else ""
            terminal.say(f"The region with this demand is in {out}{fleet}.")


def _document(model: "Regression", zones: tuple[str, ...]) -> dict[str, Any]:
    return {field.name: getattr(model, field.name) for field in fields(model)} | {
        "coefficients": model.coefficients.set_index("term").to_dict("index"),
        "fitted": dict(zip(zones, model.fitted, strict=True)),
    }


def _print(fit: "DemandFit") -> None:
    for name, model in fit.models.items():
        _print_coefficients(
            model,
            f"{name}: log of calls a year, from {model.calls:,} calls. Dispersion "
            f"{model.dispersion:.3g}; against Poisson, p {_p(model.poisson_p, '= ')}.",
        )
    if fit.hotspots:
        _print_coefficients(fit.hotspots, "Hotspots of life-threatening calls: log odds.")


def _print_coefficients(model: "Regression", title: str) -> None:
    terminal.print_table(
        ["Term", "Estimate", "Standard error", "95% interval", "p"],
        [
            (term, f"{estimate:.4g}", f"{error:.3g}", f"{low:.4g} to {high:.4g}", _p(p))
            for term, estimate, error, low, high, p in model.coefficients.itertuples(index=False)
        ],
        title=f"{title} Against no covariates, p {_p(model.omnibus_p, '= ')}.",
    )


def _p(value: float, equals: str = "") -> str:
    return "< 0.001" if value < 0.001 else f"{equals}{value:.3f}"
