// A few plans side by side. They last as long as the browser's tab, also through a reload.

import { byId, html, setAvailable, svg } from "../dom.js";
import { Ground } from "../map/ground.js";
import { figure } from "./results.js";
import { changeColours } from "./shading.js";
import { changesInWords, crewsInWords, sizeInWords, valuesInWords } from "./wording.js";

const NAMES = ["A", "B", "C", "D"].map((letter) => `Plan ${letter}`);
const LISTED = 4;

export class KeptPlans {
  constructor(plan) {
    this.plan = plan;
    this.kept = JSON.parse(sessionStorage.getItem(plan.data.key)) ?? [];
    this.#draw();
  }

  // Why the plan cannot be kept, or null if it can.
  get obstacle() {
    const same = this.kept.find(({ key }) => key === this.plan.key);
    if (same) return `This plan is kept already, as ${same.name}.`;
    return this.kept.length === NAMES.length
      ? `At most ${NAMES.length} plans are kept. Remove one first.`
      : null;
  }

  // Returns its name.
  keep({ metrics, replications, zones, hours, cost }) {
    const { plan } = this;
    const name = NAMES.find((free) => !this.kept.some((other) => other.name === free));
    const size = [sizeInWords(plan, { hours, cost }), ...valuesInWords(plan)]
      .filter(Boolean)
      .join("; ");
    const changes = plan.today ? changesInWords(plan) : crewsInWords(plan);
    const colours = zones?.change ? changeColours(zones, plan.data.palettes) : [];
    this.#store([
      ...this.kept,
      { name, key: plan.key, state: plan.state, size, changes, metrics, replications, colours },
    ]);
    return name;
  }

  #store(kept) {
    this.kept = kept;
    sessionStorage.setItem(this.plan.data.key, JSON.stringify(kept));
    this.#draw();
  }

  #draw() {
    byId("kept-section").hidden = !this.kept.length;
    byId("kept").replaceChildren(...this.kept.map((kept) => this.#card(kept)));
    setAvailable(byId("keep"), this.kept.length < NAMES.length);
  }

  #card(kept) {
    const { name, state, size, changes, metrics, replications } = kept;
    const button = (verb, action) => {
      const node = html("button", { "aria-label": `${verb} ${name}` }, verb);
      node.addEventListener("click", action);
      return node;
    };
    const show = button("Show", () => {
      this.plan.become(state, `${name} is shown.`);
      byId("planning").scrollIntoView();
    });
    const remove = button("Remove", () => {
      this.#store(this.kept.filter((other) => other !== kept));
      byId("keep").focus({ preventScroll: true });
    });
    const row = (metric) => {
      const cells = ["fleet", "change"]
        .filter((part) => metric[part])
        .map((part) => html("td", { class: "number" }, ...figure(metric, part)));
      return html("tr", {}, html("th", { scope: "row" }, metric.label), ...cells);
    };
    const source = `${replications ? "Simulated" : "Predicted"}${metrics[0].change ? ", and against today" : ""}`;
    const more =
      changes.length > LISTED + 1
        ? [...changes.slice(0, LISTED), `and ${changes.length - LISTED} more`]
        : changes;
    return html(
      "article",
      { "aria-label": name },
      html("div", { class: "buttons" }, html("h3", {}, name), show, remove),
      this.plan.data.map ? this.#thumbnail(kept) : html("span"),
      html(
        "table",
        { class: "results" },
        html("caption", {}, source),
        html("tbody", {}, ...metrics.map(row)),
      ),
      html("p", {}, size),
      html("ul", {}, ...more.map((text) => html("li", {}, text))),
    );
  }

  #thumbnail({ state, colours }) {
    const { map, stations } = this.plan.data;
    const ground = new Ground({ ...map, roads: [] });
    ground.shade(colours);
    ground.show(map.bounds.slice(0, 2), map.bounds.slice(2));
    const dots = [...stations, ...state.sites].flatMap(({ zone }, place) => {
      const gain = this.plan.gainAt(place, state);
      const look =
        gain > 0 ? "gains" : gain < 0 ? "loses" : state.counts[place].some(Boolean) && "same";
      return look ? [svg("path", { class: `spot ${look}`, d: `M${map.zones.xy[zone]}h0` })] : [];
    });
    ground.node.append(...dots);
    return ground.node;
  }
}
