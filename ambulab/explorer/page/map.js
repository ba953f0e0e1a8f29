// The map. Its stations are one stop for the Tab key, and the arrow keys go between them.

import { counted, svg } from "./dom.js";
import { leastGap, placeNames } from "./labels.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const STEPS = { "+": 1, "=": 1, "-": -1 };
const MARKER_PIXELS = 28;
const SCALE_BAR_DROP = 26; // pixels below the land, to clear the southernmost names
const SMALLEST_ZOOM = 0.6;
const LONGEST_NAME = 16;

export class StationMap {
  constructor(root, plan, onSelect) {
    Object.assign(this, { root, plan, onSelect, geometry: plan.data.map });
    this.selected = Math.floor(Math.max(0, plan.state.counts.findIndex(Boolean)) / plan.kinds);
    this.markers = plan.data.places.map((_, place) => this.#marker(place));
    this.#drawLand();
    root.append(...this.markers);
    root.addEventListener("keydown", (event) => this.#onKey(event));
    new ResizeObserver(() => this.#fitMarkers()).observe(root);
  }

  update() {
    const { state, baseline, data } = this.plan;
    this.markers.forEach((marker, place) => {
      const site = this.plan.siteAt(place);
      const [count, isClosed] = [state.counts[site], state.closed[site]];
      const difference = baseline ? count - baseline[site] : 0;
      const holds = isClosed ? "closed" : counted(count, this.plan.unit);
      marker.setAttribute("aria-label", `${data.stations[site].name}: ${holds}`);
      marker.setAttribute("tabindex", place === this.selected ? 0 : -1);
      marker.classList.toggle("selected", place === this.selected);
      marker.classList.toggle("empty", !count);
      marker.querySelector(".vehicles").textContent = isClosed ? "\u00d7" : count;
      marker.querySelector(".difference").textContent =
        difference ? `${difference > 0 ? "+" : "\u2212"}${Math.abs(difference)}` : "";
    });
  }

  #drawLand() {
    const { zones, demand, scaleBar } = this.geometry;
    const corners = zones.flat();
    const [[west, east], [north, south]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((end) => corners.map((xy) => xy[axis]).reduce((a, b) => end(a, b))),
    );
    const margin = 0.03 * Math.max(east - west, south - north);
    const [width, height] = [east - west + 2 * margin, south - north + 2 * margin];
    const shade = (zone) => 0.08 + 0.42 * Math.sqrt(demand[zone]);
    this.southWest = [west, south];
    this.scale = svg("g", {}, svg("line", { class: "scale-bar" }), svg("text", {}, `${scaleBar} km`));
    this.root.setAttribute("viewBox", [west - margin, north - margin, width, height].join(" "));
    this.root.append(
      ...zones.map((outline, zone) =>
        svg("polygon", { class: "zone", points: outline.join(" "), "fill-opacity": shade(zone) }),
      ),
      this.scale,
    );
  }

  #marker(place) {
    const name = this.plan.data.places[place];
    const short = name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}\u2026` : name;
    const marker = svg(
      "g",
      { class: "station", role: "button" },
      svg("title", {}, name),
      svg("circle", { class: "halo", r: 15 }),
      svg("circle", { class: "disc", r: 11.5 }),
      svg("text", { class: "vehicles" }),
      svg("text", { class: "difference", x: 7, y: -12 }),
      svg("text", { class: "name" }, short),
    );
    marker.addEventListener("click", () => this.#select(place));
    return marker;
  }

  // Markers are drawn in pixels, and shrink only where the map is too small to part them.
  #fitMarkers() {
    const { stations, scaleBar } = this.geometry;
    const pixelsPerKm = this.root.getScreenCTM().a;
    const room = (leastGap(stations) * pixelsPerKm) / MARKER_PIXELS;
    const zoom = Math.min(1.1, Math.max(SMALLEST_ZOOM, room));
    const place = (node, xy, size) =>
      node.setAttribute("transform", `translate(${xy}) scale(${size / pixelsPerKm})`);
    this.markers.forEach((marker, site) => place(marker, stations[site], zoom));
    const [west, south] = this.southWest;
    const [bar, length] = this.scale.children;
    place(this.scale, [west, south + SCALE_BAR_DROP / pixelsPerKm], 1);
    bar.setAttribute("x2", scaleBar * pixelsPerKm);
    length.setAttribute("x", scaleBar * pixelsPerKm + 26);
    placeNames(this.markers, stations.map((xy) => xy.map((km) => (km * pixelsPerKm) / zoom)));
  }

  #select(place) {
    this.selected = place;
    this.update();
    this.markers[place].focus({ preventScroll: true });
    this.onSelect();
  }

  #onKey(event) {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in ARROWS) this.#select(this.#neighbour(ARROWS[key]));
    else if (key in STEPS) this.plan.add(this.plan.siteAt(this.selected), STEPS[key]);
    else if (key === "c" || key === "C") this.plan.toggleClosed(this.plan.siteAt(this.selected));
    else return;
    event.preventDefault();
  }

  // The nearest station in that direction, where a step aside counts double.
  #neighbour([right, down]) {
    const [x, y] = this.geometry.stations[this.selected];
    const costs = this.geometry.stations.map(([u, v]) => {
      const ahead = (u - x) * right + (v - y) * down;
      return ahead > 0 ? ahead + 2 * Math.abs((u - x) * down - (v - y) * right) : Infinity;
    });
    const least = Math.min(...costs);
    return least < Infinity ? costs.indexOf(least) : this.selected;
  }
}
