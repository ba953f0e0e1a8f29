"""A region's map for the `map` macro. Its text is the browser's, so any script can be read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.regions.region import Region
from studies.presentation.base_map import Lines, base_map
from studies.presentation.labels import Layout, shared_words, shortened, text_size
from studies.presentation.names import NEW_SITE, as_heading, district_name, station_name
from studies.presentation.shading import UNSHADED, Shading

# In the map's own units, which are about a pixel on a phone and on paper.
WIDTH, _TALLEST, _MARGIN, _FOOT = 400, 400, 14, 14
_NAME_SIZE, _SMALL_SIZE = 11.0, 9.5
_MARKER, _DOT = 14.0, 5.0
_AWAY = (0, 9, 18, 30)  # from a marker to its name
_MOST_NUMBERED, _MOST_NAMED = 160, 60
_ROAD_WIDTHS = {"motorway": 1.3, "trunk": 1.0, "primary": 0.6, "secondary": 0.4}
_MINOR_ROAD_WIDTH = 0.25

Look = Literal["filled", "hollow", "new"]


class Mark(NamedTuple):
    """A station. One without `text` is a dot. Earlier marks get the better places."""

    station: str
    text: str = ""
    look: Look = "filled"
    named: bool = True


class Box(NamedTuple):
    x: float  # of the centre
    y: float
    width: float
    height: float
    look: str
    hint: str


class Text(NamedTuple):
    x: float  # of the middle
    y: float  # of the line that the letters stand on
    text: str
    length: float
    size: float
    look: str


@dataclass
class Drawing:
    height: int
    shading: Shading | None
    paths: list[dict[str, object]] = field(default_factory=list)  # each one's attributes
    boxes: list[Box] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    width: int = WIDTH


def look_of(station: str) -> Look:
    return "new" if station.startswith(NEW_SITE) else "filled"


def fleet_marks(
    fleet: Mapping[str, int], stations: Sequence[str] = (), *, named: bool = True
) -> list[Mark]:
    """With a dot for each of `stations` that is empty."""
    by_size = sorted(fleet, key=lambda station: -fleet[station])
    empty = [name for name in stations if name not in fleet and not name.startswith(NEW_SITE)]
    marks = [Mark(name, str(fleet[name]), look_of(name), named) for name in by_size]
    return marks + [Mark(name, look="hollow", named=False) for name in empty]


def draw_map(
    region: Region,
    marks: Sequence[Mark],
    shading: Shading | None = None,
    *,
    moves: Iterable[tuple[str, str]] = (),
    borders: Lines = (),
    hospitals: bool = False,
) -> Drawing:
    sheet = _Sheet(region, shading)
    sheet.draw_ground(borders)
    sheet.draw_scale()
    places = sheet.place(marks)
    if hospitals:
        sheet.place_hospitals()
    for origin, destination in moves:
        if origin in places and destination in places:
            sheet.draw_arrow(places[origin][0], places[destination][0])
    sheet.name_districts()
    sheet.name_stations([mark.station for mark in marks if mark.named], places)
    return sheet.drawing


class _Sheet:
    def __init__(self, region: Region, shading: Shading | None) -> None:
        self._region, self._base = region, base_map(region)
        west, south, east, north = self._base.bounds
        room = np.array([WIDTH, _TALLEST - _FOOT]) - 2 * _MARGIN
        self._scale = float(min(room / [east - west, north - south]))
        height = max(round(self._scale * (north - south)), 60) + 2 * _MARGIN + _FOOT
        self._middle = np.array([west + east, south + north]) / 2
        self._centre = np.array([WIDTH, height - _FOOT]) / 2
        self._layout = Layout(WIDTH, height)
        self.drawing = Drawing(height, shading)

    def draw_ground(self, borders: Lines) -> None:
        base, shading = self._base, self.drawing.shading
        self._path("land", base.land, fill=UNSHADED)
        if shading:
            for place, colour in enumerate(shading.colours):
                cells = compress(base.cells, shading.classes == place)
                self._path("cells", cells, fill=colour, stroke=colour)
        self._path("coast", [*base.land, *borders])
        for name, lines in base.roads.items():
            width = _ROAD_WIDTHS.get(name, _MINOR_ROAD_WIDTH)
            self._path("road", lines, **{"stroke-width": width})
        self._path("border", (ring for rings in base.districts.values() for ring in rings))
        self.drawing.notes += [f"Roads: {base.credit}."] * bool(base.credit)

    def draw_scale(self) -> None:
        km, level = self._base.scale_bar, self.drawing.height - _FOOT / 2 - 1
        words, end = f"{km:g} km", 6 + km * self._scale
        width, height = text_size(words, _SMALL_SIZE)
        self._layout.near(np.array([(end + width) / 2 + 5, level]), np.array([end + width, height]))
        self._line("scale", np.array([6, level]), np.array([end, level]))
        self._write(np.array([end + 4 + width / 2, level]), words, _SMALL_SIZE, "name")

    def place(self, marks: Sequence[Mark]) -> dict[str, tuple[Floats, Floats]]:
        """By station: its marker's centre, which gives way to others, and half its size."""
        points = dict(zip(self._region.stations, self._at(self._base.stations), strict=True))
        places = {}
        for number, (station, text, look, _) in enumerate(marks):
            size = np.array([max(_MARKER, text_size(text, _SMALL_SIZE)[0] + 5), _MARKER])
            fits = text and number < _MOST_NUMBERED
            centre = self._layout.near(points[station], size, 3 * _MARKER) if fits else None
            if centre is None:
                size = np.full(2, _DOT)
                centre = self._layout.near(points[station], size, _MARKER)
            else:
                self._write(centre, text, _SMALL_SIZE, f"count {look}")
            if centre is not None:
                hint = f"{station}: {text}" if text else station
                (x, y), (width, height) = centre, size.round(1)
                self.drawing.boxes.append(Box(x, y, width, height, look, hint))
                places[station] = centre, size / 2
        return places

    def place_hospitals(self) -> None:
        for point in self._at(self._base.hospitals):
            if (centre := self._layout.near(point, np.full(2, 9.0), _MARKER)) is not None:
                for arm in 4 * np.eye(2):
                    self._line("hospital", centre - arm, centre + arm)

    def draw_arrow(self, start: Floats, end: Floats) -> None:
        if (length := float(np.hypot(*(end - start)))) < 1.5 * _MARKER:
            return
        turn = np.array([[0, 1], [-1, 0]])
        bend = (start + end) / 2 + 0.15 * (end - start) @ turn
        way = (end - bend) / np.hypot(*(end - bend))
        tip = end - way * min(0.65 * _MARKER, length / 3)
        head = [tip, *(tip - 7 * way + side * way @ turn for side in (3, -3))]
        part = np.linspace(0, 1, int(length / 4))[:, None]
        self._layout.avoid((1 - part) ** 2 * start + 2 * part * (1 - part) * bend + part**2 * end)
        curve = f"M{_pairs([start])}Q{_pairs([bend, tip - 5 * way])}"
        self.drawing.paths += [
            {"class": "move", "d": curve},
            {"class": "head", "d": f"M{_pairs(head)}Z"},
        ]

    def name_districts(self) -> None:
        for name, point in self._base.district_centres.items():
            # A name that strayed any further would seem to be the neighbour's.
            reach = self._scale * self._base.district_radii[name]
            for text in map(shortened, (as_heading(name, district_name(name)), name)):
                size = text_size(text, _SMALL_SIZE)
                if (centre := self._layout.near(self._at(point), size, reach)) is not None:
                    self._write(centre, text, _SMALL_SIZE, "district")
                    break

    def name_stations(self, names: list[str], places: dict[str, tuple[Floats, Floats]]) -> None:
        own = [name for name in self._region.stations if not name.startswith(NEW_SITE)]
        prefix = shared_words(own)
        waiting = {
            name: shortened(as_heading(name, station_name(name)).removeprefix(prefix))
            if name in own
            else "New site"
            for name in names[:_MOST_NAMED]
            if name in places
        }
        named = len(waiting)
        for away in _AWAY:
            for name, text in list(waiting.items()):
                (point, reach), size = places[name], text_size(text, _NAME_SIZE)
                if (centre := self._layout.beside(point, reach, size, away)) is not None:
                    self._write(centre, waiting.pop(name), _NAME_SIZE, "name")
                    if away:
                        self._line(
                            "leader", point, point.clip(centre - size / 2, centre + size / 2)
                        )
        if prefix and named:
            self.drawing.notes.append(f"Names omit \u201c{prefix.strip()}\u201d.")
        if named - len(waiting) < len(names):
            self.drawing.notes.append("Names that do not fit are left out.")

    def _at(self, km: Floats) -> Floats:
        return np.asarray(self._centre + (km - self._middle) * self._scale * np.array([1, -1]))

    def _path(self, look: str, lines: Iterable[Floats], **attributes: object) -> None:
        close = "Z" * (look == "cells")
        if steps := "".join(f"M{_pairs(self._at(line))}{close}" for line in lines):
            self.drawing.paths.append({"class": look, "d": steps, **attributes})

    def _line(self, look: str, start: Floats, end: Floats) -> None:
        self.drawing.paths.append({"class": look, "d": f"M{_pairs([start, end])}"})

    def _write(self, centre: Floats, text: str, size: float, look: str) -> None:
        x, y = (centre + np.array([0, 0.35 * size])).round(1)
        length = round(float(text_size(text, size)[0]), 1)
        self.drawing.texts.append(Text(x, y, text, length, size, look))


def _pairs(points: Floats | Sequence[Floats]) -> str:
    return " ".join(f"{number:g}" for number in np.ravel(points).round(1).tolist())
