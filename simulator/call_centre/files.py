"""Reading and writing a call centre's TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from simulator.call_centre.parameters import PARAMETER_SETS, built_in
from simulator.call_centre.settings import CALL_CENTRE_FORMAT, CallCentre, Targets
from simulator.errors import InputError, did_you_mean
from simulator.files.atomic import replacing
from simulator.files.toml_files import check_format, read_toml, validate, with_overrides


def load_call_centre(
    source: str | Path = "reconciled", overrides: Mapping[str, Any] | None = None
) -> CallCentre:
    """A TOML file, or the built-in `printed` or `reconciled`, with values set by dotted path.

    A file that says `parameters = "reconciled"` need hold only what differs from that set.
    """
    if source in PARAMETER_SETS:
        document: dict[str, Any] = {"parameters": source}
    elif Path(source).exists():
        document = read_toml(Path(source))
    else:
        raise InputError(
            f"{source}: there is no such file, nor a built-in set of parameters. "
            + did_you_mean(str(source), PARAMETER_SETS)
        )
    check_format(document, CALL_CENTRE_FORMAT, source)
    base: dict[str, Any] = {"targets": Targets().model_dump()}
    if (name := document.pop("parameters", None)) is not None:
        if name not in PARAMETER_SETS:
            advice = did_you_mean(str(name), PARAMETER_SETS)
            raise InputError(f"{source}: parameters = {name!r} is unknown. {advice}")
        base |= built_in(name)
    changed = with_overrides(_merged(base, document), overrides or {})
    return validate(CallCentre, changed, source)


def save_call_centre(centre: CallCentre, path: str | Path) -> None:
    """Write every setting, for editing."""
    spelt_out = {"format", "calls_per_day", "staff", "costs", "targets", "simulation"}
    document = centre.model_dump(mode="json", include=spelt_out)
    document |= centre.model_dump(mode="json", exclude=spelt_out, exclude_defaults=True)
    with replacing(Path(path)) as unfinished:
        unfinished.write_text(f"# Times are in minutes.\n{tomli_w.dumps(document)}", "utf-8")


def _merged(base: Any, changes: Any) -> Any:
    """Tables merge key by key. A list, or a table that names a distribution, replaces the old."""
    if not (isinstance(base, dict) and isinstance(changes, dict)) or "distribution" in changes:
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
