"""Our packages have everyday names, so a user's own file or folder can be found in their place."""

from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("simulator", "surrogate", "active_learning", "planning", "studies")


class HiddenPackageError(ImportError):
    """Python finds something else under the name of one of our packages."""


def check() -> None:
    installed = Path(__file__).resolve().parents[1]
    for package in PACKAGES:
        if (spec := find_spec(package)) is None:
            continue  # A broken install, of which the import itself will speak.
        found = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or package))
        if found.resolve() != installed / package:
            raise HiddenPackageError(
                f"{found} hides the package {package!r}, which is part of ambulab. "
                "Rename it, or start Python from another folder.",
                name=package,
            )
