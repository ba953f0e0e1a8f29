// A map that can be zoomed and panned, with its districts and hospitals. Others add their marks.

import { html, setAvailable, setText, svg } from "../dom.js";
import { ZOOM_STEP, listen } from "./gestures.js";
import { Ground } from "./ground.js";
import { withoutCommonStart } from "./labels.js";
import { Mark, Marks } from "./marks.js";
import { Viewport } from "./viewport.js";

const LONGEST_BAR = 110; // pixels
const FEW_HOSPITALS = 5;
const CROSS = "M-1.6-5h3.2v3.4h3.4v3.2h-3.4v3.4h-3.2v-3.4h-3.4v-3.2h3.4z";

export class MapView {
  marks = new Marks();
  hospitals = new Map(); // their marks, by zone
  onPick = () => {};
  onLayOut = () => {};
  #bar = svg("g", { class: "scale-bar" }, svg("path"), svg("text", { y: -11 }));
  #overlay = svg("svg", { class: "marks" }, this.#bar, this.marks.node);

  constructor(root, map) {
    Object.assign(this, { root, map, ground: new Ground(map) });
    this.viewport = new Viewport(map.bounds, () => this.layOut());
    this.shortName = withoutCommonStart(map.stations.map(({ label }) => label));
    this.buttons = this.#zoomButtons();
    root.append(
      this.ground.node,
      this.#overlay,
      this.buttons,
      html("span", { class: "crosshair" }),
    );
    root.style.setProperty("--shape", this.viewport.extent[0] / this.viewport.extent[1]);
    if (map.credit) root.after(html("p", { class: "credit" }, map.credit));
    this.#addPlaces();
    listen(root, this.viewport, (pixel) => this.onPick(pixel));
    new ResizeObserver(() => this.#fit()).observe(root);
  }

  // On a narrow screen the buttons lie in a row below the region.
  #fit() {
    const { offsetWidth, offsetHeight } = this.buttons;
    this.viewport.resize(
      [this.root.clientWidth, this.root.clientHeight],
      offsetWidth > offsetHeight ? offsetHeight : 0,
    );
  }

  layOut() {
    const { viewport, buttons } = this;
    if (!viewport.size[0]) return;
    this.ground.show(viewport.toMap([0, 0]), viewport.toMap(viewport.size));
    this.#overlay.setAttribute("viewBox", `0 0 ${viewport.size.join(" ")}`);
    this.root.classList.toggle("zoomed", viewport.zoom > 1);
    setAvailable(buttons.children[0], viewport.zoom < viewport.deepest);
    setAvailable(buttons.children[1], viewport.zoom > 1);
    const [wide, high] = [buttons.offsetWidth / 2, buttons.offsetHeight / 2];
    this.marks.layOut(viewport, [
      this.#drawScale(),
      [buttons.offsetLeft + wide, buttons.offsetTop + high, wide, high],
    ]);
    this.onLayOut();
  }

  // The zone whose cell holds a pixel, or undefined off the land.
  zoneAt(pixel) {
    const [x, y] = this.viewport.toMap(pixel);
    if (!this.ground.node.querySelector(".land").isPointInFill(new DOMPoint(x, y)))
      return undefined;
    const apart = this.map.zones.xy.map(([u, v]) => Math.hypot(x - u, y - v));
    return apart.indexOf(Math.min(...apart));
  }

  #addPlaces() {
    const { districts, hospitals, zones } = this.map;
    for (const { label, xy } of districts) this.marks.add(new Mark(xy)).name(label, "district");
    const namedFromZoom = hospitals.length > FEW_HOSPITALS ? 2 : 1;
    const options = { radius: 7, rank: 2, nameRank: 2, namedFromZoom };
    for (const { label, zone } of hospitals) {
      const box = svg("rect", { x: -7, y: -7, width: 14, height: 14, rx: 2 });
      const cross = svg("path", { d: CROSS });
      const pin = svg("g", { class: "hospital" }, svg("title", {}, label), box, cross);
      const mark = new Mark(zones.xy[zone], pin, options).name(label, "station");
      this.hospitals.set(zone, this.marks.add(mark));
    }
  }

  #zoomButtons() {
    const actions = [
      ["Zoom in", "+", () => this.viewport.zoomBy(ZOOM_STEP)],
      ["Zoom out", "\u2212", () => this.viewport.zoomBy(1 / ZOOM_STEP)],
      ["Show the whole region", "\u2302", () => this.viewport.reset()],
    ];
    const buttons = actions.map(([title, sign, action]) => {
      const button = html("button", { title, "aria-label": title }, sign);
      button.addEventListener("click", action);
      return button;
    });
    return html("div", { class: "zoom" }, ...buttons);
  }

  // Returns its box.
  #drawScale() {
    const { scale, size } = this.viewport;
    const most = Math.min(LONGEST_BAR, size[0] / 5) / scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const km = power * [5, 2, 1].find((step) => step * power <= most * 1.000001);
    const [[line, length], wide] = [this.#bar.children, Math.max(25, (km * scale) / 2)];
    this.#bar.setAttribute("transform", `translate(${8 + wide} ${size[1] - 8})`);
    line.setAttribute("d", `M${(-km * scale) / 2} -4v4h${km * scale}v-4`);
    setText(length, km < 1 ? `${Math.round(km * 1000)} m` : `${km} km`);
    return [8 + wide, size[1] - 16, wide, 13];
  }
}
