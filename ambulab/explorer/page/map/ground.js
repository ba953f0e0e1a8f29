// What lies under the markers: the land, its shading, the roads and the districts' outlines.

import { svg } from "../dom.js";

const MAIN_ROADS = ["motorway", "trunk", "primary", "secondary"];

export class Ground {
  #zones = svg("g", { class: "zones" });
  #picked = svg("path", { class: "picked" });

  constructor(map) {
    this.map = map;
    const road = ({ kind, path }) =>
      svg("path", { class: `road ${MAIN_ROADS.includes(kind) ? kind : "minor"}`, d: path });
    this.node = svg(
      "svg",
      { class: "ground", "aria-hidden": "true" },
      svg("path", { class: "land", d: map.land }),
      this.#zones,
      svg("path", { class: "coast", d: map.land }),
      ...map.roads.toReversed().map(road),
      svg("path", { class: "districts", d: map.districts.map(({ path }) => path).join("") }),
      this.#picked,
    );
  }

  // A colour for each zone, or null. One path a colour is much quicker to draw than one a zone.
  shade(colours) {
    const paths = new Map();
    colours.forEach((colour, zone) => {
      if (colour) paths.set(colour, (paths.get(colour) ?? "") + this.map.zones.cells[zone]);
    });
    const area = ([colour, d]) => svg("path", { d, fill: colour, stroke: colour });
    this.#zones.replaceChildren(...[...paths].map(area));
  }

  outline(zone) {
    this.#picked.setAttribute("d", this.map.zones.cells[zone] ?? "");
  }

  show([west, north], [east, south]) {
    this.node.setAttribute("viewBox", [west, north, east - west, south - north].join(" "));
  }
}
