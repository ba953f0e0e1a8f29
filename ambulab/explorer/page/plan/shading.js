// Colouring the zones: by demand, or by a simulation's late calls, or by their change from today.

import { byId, html, setText, signed, swatch } from "../dom.js";

const DEMAND = ["#eef1f4", "#dde3ea", "#c7d1dc", "#adbbcb", "#91a3b8", "#768ca6"];
// The same for every plan, so that plans can be compared.
const CHANGE = {
  title: "Change in late calls, in points: blue is better",
  breaks: [-10, -3, -1, 1, 3, 10],
};
const POOLED = "Quiet zones are pooled with their neighbours.";

const colourOf = ({ breaks, colours }, value) =>
  value === null ? null : colours[breaks.filter((edge) => value >= edge).length];

export const changeColours = ({ change, isClear }, palettes) =>
  change.map((share, zone) =>
    colourOf({ ...CHANGE, colours: palettes.change }, share && 100 * share * isClear[zone]),
  );

function demandScale(densities) {
  const ordered = densities.filter(Boolean).sort((a, b) => a - b);
  const edges = [0.3, 0.55, 0.75, 0.88, 0.96].map(
    (share) => ordered[Math.floor(share * ordered.length)],
  );
  const breaks = [...new Set(edges.map((edge) => Number(edge.toPrecision(edge < 10 ? 1 : 2))))];
  return { title: "Calls a day per km\u00b2", breaks, colours: DEMAND.slice(0, breaks.length + 1) };
}

export class Shading {
  #shown = {};

  constructor(ground, { map: { zones }, palettes }) {
    Object.assign(this, { ground, palettes });
    this.densities = zones.callsADay.map(
      (calls, zone) => calls / Math.max(zones.areas[zone], 1e-6),
    );
    this.demand = demandScale(this.densities);
  }

  get by() {
    return byId("shade")?.value ?? "demand";
  }

  // `zones` is the plan's simulation. While there is none, the last shading stays, and is faded.
  update(zones) {
    const { by } = this;
    this.ground.node.classList.toggle("stale", by !== "demand" && !zones);
    const source = by === "demand" ? this.densities : zones;
    if (this.#shown.by === by && (!source || this.#shown.source === source)) return;
    this.#shown = { by, source };
    if (by === "demand") {
      const colours = this.densities.map((density) => colourOf(this.demand, density || null));
      this.#draw(this.demand, colours, "");
    } else if (by === "late") {
      const [title, breaks] = ["Late calls in simulation, %", zones?.breaks ?? []];
      const scale = { title, breaks, colours: zones ? this.palettes.late : [] };
      const colours = zones?.late.map((share) => colourOf(scale, share && 100 * share));
      this.#draw(scale, colours, POOLED);
    } else {
      const scale = { ...CHANGE, colours: this.palettes.change };
      const colours = zones && changeColours(zones, this.palettes);
      this.#draw(scale, colours, `White is little or no clear change. ${POOLED}`);
    }
  }

  #draw({ title, breaks, colours }, ofZones, note) {
    this.ground.shade(ofZones ?? []);
    const edge = (value) => (breaks[0] < 0 ? signed(value) : String(value));
    const step = (colour, index) =>
      html("span", {}, swatch(colour), html("small", {}, index ? edge(breaks[index - 1]) : ""));
    byId("ramp").replaceChildren(...colours.map(step));
    setText(byId("ramp-title"), title);
    setText(byId("ramp-note"), note);
  }
}

export function zoneInWords(zones, zone) {
  if (typeof zones?.late[zone] !== "number") return "";
  const points = Number((100 * zones.change?.[zone]).toFixed(1));
  const change = zones.isClear?.[zone] && points ? `, ${signed(points)} points from today` : "";
  return `About ${(100 * zones.late[zone]).toFixed(0)}% are late around here${change}.`;
}
