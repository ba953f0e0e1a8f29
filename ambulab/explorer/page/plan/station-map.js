// The plan on the map. Its stations are one stop for the Tab key, and the arrow keys go between them.

import { counted, setText, signed, sum, svg } from "../dom.js";
import { ARROWS, isShortcut } from "../map/gestures.js";
import { Mark } from "../map/marks.js";
import { MapView } from "../map/view.js";
import { likelyShift, toggleClosed } from "./edits.js";

const STEPS = { "+": 1, "=": 1, "-": -1 };
const [STAFFED_RADIUS, EMPTY_RADIUS] = [10.5, 4.5];

export class StationMap {
  #marks = [];
  #lifted = null; // a selected place that had no room for its marker

  constructor(root, plan, selection) {
    Object.assign(this, { plan, selection, view: new MapView(root, plan.data.map) });
    this.view.onPick = (pixel) => selection.pickZone(this.view.zoneAt(pixel));
  }

  update() {
    const { plan, selection, view } = this;
    const { places } = plan;
    while (this.#marks.length > places.length) view.marks.remove(this.#marks.pop());
    while (this.#marks.length < places.length)
      this.#marks.push(view.marks.add(this.#mark(this.#marks.length)));
    if (this.#lifted !== selection.place)
      this.#lifted = this.#marks[selection.place].isDot ? selection.place : null;
    places.forEach((place, index) => this.#dress(this.#marks[index], place, index));
    view.ground.outline(selection.zone);
    view.layOut();
  }

  reveal() {
    this.view.viewport.reveal(this.#marks[this.selection.place].xy);
  }

  #dress(mark, { label, zone, isNew }, place) {
    const { plan, selection } = this;
    const [count, isClosed, gain] = [
      sum(plan.state.counts[place]),
      plan.state.closed[place],
      plan.gainAt(place),
    ];
    const [isSelected, isLarge] = [place === selection.place, Boolean(count || gain || isClosed)];
    const [title, halo, disc, number] = mark.pin.children;
    const looks = {
      selected: isSelected && selection.zone === undefined,
      empty: !count,
      gains: gain > 0,
      loses: gain < 0,
      new: isNew,
    };
    for (const [look, applies] of Object.entries(looks))
      mark.pin.classList.toggle(look, Boolean(applies));
    mark.pin.setAttribute(
      "aria-label",
      `${label}: ${isClosed ? "closed" : counted(count, plan.unit)}`,
    );
    mark.pin.setAttribute("tabindex", isSelected ? 0 : -1);
    mark.radius = isLarge ? STAFFED_RADIUS : EMPTY_RADIUS;
    disc.setAttribute("r", mark.radius);
    halo.setAttribute("r", isLarge ? mark.radius + 3 : 10);
    setText(title, label);
    setText(number, isClosed ? "\u00d7" : isLarge ? count : "");
    mark.xy = plan.data.map.zones.xy[zone];
    mark.rank = place === this.#lifted ? -1 : gain ? 0 : isLarge ? 1 : 3;
    mark.nameRank = isSelected ? -2 : gain ? -1 : isLarge ? 1 : 3;
    mark.name(
      this.view.shortName(label),
      isSelected || gain ? "notable" : "station",
      gain ? ` ${signed(gain)}` : "",
    );
  }

  #mark(place) {
    const parts = [
      svg("title"),
      svg("circle", { class: "halo" }),
      svg("circle", { class: "disc" }),
      svg("text", { class: "vehicles" }),
    ];
    const pin = svg("g", { class: "station", role: "button" }, ...parts);
    pin.addEventListener("click", () => this.#select(place));
    pin.addEventListener("keydown", (event) => this.#onKey(event, place));
    return new Mark(null, pin);
  }

  #select(place) {
    this.selection.pickPlace(place);
    this.reveal();
    this.#marks[place].pin.focus({ preventScroll: true });
  }

  #onKey(event, place) {
    const { key } = event;
    const { plan, selection } = this;
    if (isShortcut(event)) return;
    if (key in ARROWS) this.#select(this.#neighbour(place, ARROWS[key]));
    else if (key in STEPS)
      plan.add(place, likelyShift(plan, place, STEPS[key], selection.shift), STEPS[key]);
    else if (key === "c" || key === "C") toggleClosed(plan, place);
    else if (key === "Enter" || key === " ") this.#select(place);
    else return;
    event.preventDefault();
  }

  // The nearest place in that direction, where a step aside counts double.
  #neighbour(place, [right, down]) {
    const [x, y] = this.#marks[place].at;
    const costs = this.#marks.map(({ at: [u, v] }) => {
      const ahead = (u - x) * right + (v - y) * down;
      return ahead > 0.5 ? ahead + 2 * Math.abs((u - x) * down - (v - y) * right) : Infinity;
    });
    const least = Math.min(...costs);
    return least < Infinity ? costs.indexOf(least) : place;
  }
}
