"""From a layer's features to cells, whatever the format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean, warn
from simulator.files.formats.cells import Cells, Collector, Geometry, empty_file
from simulator.files.formats.sources import Budget
from simulator.files.values.names import column_key, loose_key


@dataclass(frozen=True)
class Layer:
    """Which layer to read from a file that has several."""

    name: str | None = None
    word: str = ""  # without a name: the one that has this word in its name

    def among(self, names: Sequence[str], path: Path) -> str:
        if self.name:
            alike = [name for name in names if loose_key(name) == loose_key(self.name)]
            if len(alike) != 1 and self.name not in names:
                hint = did_you_mean(self.name, names)
                raise InputError(f"{path}: there is no layer {self.name!r}. {hint}")
            return self.name if self.name in names else alike[0]
        fitting = [name for name in names if self.word in loose_key(name) or len(names) == 1]
        if len(fitting) != 1:
            remedy = f"Name one with --set layers.{self.word}s=NAME" if self.word else "Export one"
            raise InputError(
                f"{path}: holds {len(names)} layers ({', '.join(names[:12])}). {remedy}."
            )
        return fitting[0]

    def warn_if_named(self, path: Path) -> None:
        """For a format without layers."""
        if self.name:
            message = f"{path}: has no layers, so all of it is read, and not only {self.name!r}."
            warn(message)


def gather(
    path: Path, records: Sequence[Mapping[str, Any]], shapes: Sequence[Any], system: str | None
) -> Cells:
    """A shape is None, a GeoJSON geometry or one of shapely's; `system` is the one declared."""
    centres, polygons = _centres(shapes, path)
    located = np.isfinite(centres[:, 0] + centres[:, 1])
    projected = (np.abs(centres[located]).max(axis=1, initial=0) > 360).sum() > located.sum() / 2
    axes = ("x", "y") if projected else ("lon", "lat")
    names = dict.fromkeys(name for record in records for name in record)
    column = {name: column_key(name) if column_key(name) in axes else name for name in names}
    header = list(dict.fromkeys([*column.values(), *axes * bool(located.any())]))
    if not any(header):
        raise empty_file(path)
    Budget(path).spend(cells=len(header) * len(records))
    rows = []
    for record, centre, has_centre in zip(records, centres.tolist(), located, strict=True):
        values = {column[name]: value for name, value in record.items()}
        values |= dict(zip(axes, centre, strict=True)) if has_centre else {}
        rows.append(["" if values.get(name) is None else str(values[name]) for name in header])
    collector = Collector(path, header)
    collector.add_rows(rows, first_row=1)
    cells = collector.finish()
    if not located.any():
        return cells
    outlines = None if polygons is None else polygons[cells.rows - 1]
    return replace(cells, geometry=Geometry(axes, system, outlines))


def _centres(shapes: Sequence[Any], path: Path) -> tuple[Floats, np.ndarray | None]:
    """With the polygons, if there are any. A file of points needs no shapely."""
    centres, others = np.full((len(shapes), 2), np.nan), {}
    try:
        for index, shape in enumerate(shapes):
            if isinstance(shape, dict) and shape["type"] == "Point":
                centres[index] = (shape.get("coordinates") or [np.nan])[:2]
            elif shape:
                others[index] = shape
        if not others:
            return centres, None
        import shapely

        figures = np.full(len(shapes), None, object)
        for index, shape in others.items():
            figures[index] = shapely.geometry.shape(shape) if isinstance(shape, dict) else shape
        at = np.array(list(others))
        centres[at], polygons = centres_and_polygons(figures[at])
    except Exception as error:  # shapely's own have no common base with Python's
        raise InputError(
            f"{path}: has a geometry that is not valid ({error}). Repair it, and export it again."
        ) from error
    figures[at] = polygons
    return centres, figures if any(polygons) else None


def centres_and_polygons(shapes: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Each shape's centre, kept inside it; and the shape if it has an area, or else None."""
    import shapely

    shapes = shapely.force_2d(shapes)
    broken = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    centres, has_area = shapely.centroid(shapes), shapely.area(shapes) > 0
    outside = has_area & ~shapely.intersects(shapes, centres)
    centres[outside] = shapely.point_on_surface(shapes[outside])
    return shapely.bounds(centres)[:, :2], np.where(has_area, shapes, np.array(None))
