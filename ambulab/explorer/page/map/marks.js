// Markers and names, which keep their size at any zoom and never cover each other.
// A marker without room steps aside, or shrinks to a dot. A name without room is left out.

import { isolated, setText, svg } from "../dom.js";
import { Room, SIDES, around, measure, shortened } from "./labels.js";

const FONTS = {
  district: "italic 600 12px system-ui, sans-serif",
  station: "11px system-ui, sans-serif",
  notable: "700 12px system-ui, sans-serif",
};
const SMALLEST = 0.8; // times a marker's size
const FULLEST = 0.15; // the share of the view that markers may cover before they shrink
const CLEARANCE = 5; // pixels
const NAMES_A_MEGAPIXEL = 120;

// Of `rank` and `nameRank`, the lowest finds room first. A district has a name and no `pin`.
export class Mark {
  rank = 0;
  nameRank = 0;
  radius = 0;
  namedFromZoom = 1;
  nameGap = 1.5;

  // `options` replace the values above.
  constructor(xy, pin, options = {}) {
    Object.assign(this, options, { xy, pin, label: svg("text", { class: "name" }) });
  }

  name(text, style, suffix = "") {
    const shown = isolated(shortened(text)) + suffix;
    if (shown === this.label.textContent && style === this.style) return this;
    setText(this.label, shown);
    this.label.setAttribute("class", `name ${style}`);
    this.label.style.font = FONTS[style];
    return Object.assign(this, { style, reach: measure(shown, FONTS[style]) });
  }
}

export class Marks {
  #all = new Set();
  #leaders = svg("path", { class: "leaders" });
  #pins = svg("g");
  #names = svg("g", { "aria-hidden": "true" });
  node = svg("g", {}, this.#leaders, this.#pins, this.#names);

  add(mark) {
    this.#all.add(mark);
    this.#names.append(mark.label);
    if (mark.pin) this.#pins.append(mark.pin);
    return mark;
  }

  remove(mark) {
    this.#all.delete(mark);
    mark.label.remove();
    mark.pin?.remove();
  }

  // `taken` are the boxes of whatever else lies on the map.
  layOut(viewport, taken) {
    const [room, area] = [new Room(viewport.size, taken), viewport.size[0] * viewport.size[1]];
    const inView = [];
    for (const mark of this.#all) {
      mark.at = viewport.toScreen(mark.xy);
      const isIn = mark.at.every((along, axis) => along >= 0 && along <= viewport.size[axis]);
      if (isIn) inView.push(mark);
      mark.pin?.classList.toggle("away", !isIn);
      mark.label.classList.add("away");
    }
    const pinned = inView.filter(({ pin }) => pin).sort((a, b) => a.rank - b.rank);
    const covered = pinned.reduce((total, { radius }) => total + 4 * radius ** 2, 0);
    const size = Math.max(SMALLEST, Math.min(1, Math.sqrt((FULLEST * area) / covered)));
    const mayStepFar = covered * size ** 2 < 1.5 * FULLEST * area;
    const leaders = pinned.map((mark) => placePin(mark, room, size, mayStepFar));
    this.#leaders.setAttribute("d", leaders.join(""));

    let allowed = Math.max(12, (NAMES_A_MEGAPIXEL * area) / 1e6);
    for (const mark of inView.sort((a, b) => a.nameRank - b.nameRank)) {
      const isNamed =
        !mark.isDot && viewport.zoom >= mark.namedFromZoom && (allowed > 0 || mark.nameRank < -1);
      if (isNamed) allowed -= placeName(mark, room, size);
    }
  }
}

// Returns the line to its true place, if that is no longer under it.
function placePin(mark, room, size, mayStepFar) {
  const [radius, from] = [mark.radius * size, mark.at];
  const steps = (mayStepFar ? [0.5, 1, 1.6, 2.2, 3.2] : [0.5, 1]).map((step) => step * radius + 2);
  const centres = [from, ...steps.flatMap((step) => around(from, [step, step]))];
  const centre = room.take(centres, [radius, radius]);
  mark.isDot = !centre;
  mark.at = centre ?? from;
  mark.pin.classList.toggle("dot", mark.isDot);
  const scale = mark.isDot ? 2.5 / mark.radius : size;
  mark.pin.setAttribute("transform", `translate(${mark.at}) scale(${scale})`);
  const isAside = Math.hypot(mark.at[0] - from[0], mark.at[1] - from[1]) > radius + 2;
  return isAside ? `M${from}L${mark.at}` : "";
}

function placeName(mark, room, size) {
  const { at, reach, label } = mark;
  const steps = reach.map((half) => half + mark.radius * size + mark.nameGap);
  const near = mark.pin
    ? around(at, steps)
    : [at, ...around(at, [10, 10]), ...around(at, [20, 20])];
  const best = mark.pin ? around(at, steps, SIDES) : near;
  // A name that hugs another marker would seem to be that one's.
  const isClear = (centre) => room.touching(centre, reach, CLEARANCE) <= 1;
  const centre = room.take([...best.filter(isClear), ...(mark.nameRank <= 0 ? near : [])], reach);
  if (!centre) return 0;
  label.setAttribute("x", centre[0]);
  label.setAttribute("y", centre[1]);
  label.classList.remove("away");
  return 1;
}
