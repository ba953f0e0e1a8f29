// What is asked about the plan, and where the answers go. None is shown beside a different plan.

import { byId, html, setAvailable, setText } from "../dom.js";
import { sentence, table } from "./results.js";
import { Answer, ask, askInTurn, post } from "./server.js";

const isGood = (answer) => Boolean(answer) && !(answer instanceof Error);

export class Questions {
  #confirming = null; // the plan's key, and what to do once it is simulated
  #isSearching = false;
  needsZones = () => false;
  onAnswer = () => {};

  constructor(plan) {
    this.plan = plan;
    this.prediction = new Answer(
      plan,
      (request) => ask("predict", request),
      () => this.update(),
    );
    this.simulation = new Answer(
      plan,
      (request) => askInTurn("simulate", request),
      () => this.update(),
    );
  }

  get predicted() {
    return isGood(this.prediction.current) ? this.prediction.current : null;
  }

  get simulated() {
    return isGood(this.simulation.current) ? this.simulation.current : null;
  }

  update() {
    const { prediction, simulation, predicted, simulated } = this;
    if (this.#confirming && this.#confirming.key !== this.plan.key) {
      this.#confirming = null;
      setText(
        byId("outcome"),
        "You changed the plan meanwhile, so that answer was dropped. Ask again.",
      );
    }
    prediction.request();
    if (predicted && (predicted.unknown || this.#confirming || this.needsZones()))
      simulation.request();
    if (this.#confirming && (simulation.current || prediction.current instanceof Error)) {
      if (simulated) this.#confirming.then(simulated);
      this.#confirming = null;
    }
    this.#show();
    this.onAnswer();
  }

  confirm(then = () => {}) {
    if (!this.simulated) this.simulation.forget();
    if (!this.predicted) this.prediction.forget();
    this.#confirming = { key: this.plan.key, then };
    setText(byId("outcome"), "");
    this.update();
  }

  async suggest() {
    const [{ plan }, limit] = [this, byId("max-moves")];
    if (this.#isSearching || (limit && !limit.reportValidity())) return;
    const { key, request } = plan;
    const closed = plan.state.closed.slice(0, plan.data.stations.length);
    const rules = {
      closed: plan.data.stations.filter((_, place) => closed[place]).map(({ name }) => name),
      max_moves: limit?.value ? Number(limit.value) : null,
    };
    let outcome = "You changed the plan meanwhile, so that answer was dropped. Ask again.";
    this.#setSearching(true, "Searching\u2026");
    try {
      const { point, note } = await askInTurn("suggest", { ...request, ...rules });
      if (key === plan.key) {
        plan.startFrom(point, closed);
        outcome = key === plan.key ? `Your plan stays as it is. ${note}` : note;
      }
    } catch (error) {
      outcome = error.message;
    }
    this.#setSearching(false, outcome);
  }

  async download() {
    const { request } = this.plan;
    try {
      const href = URL.createObjectURL(await (await post("download", request)).blob());
      html("a", { href, download: "fleet.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      const sites = Object.entries(request.sites).map(
        ([name, zone]) => `\u201c${name}\u201d in zone ${zone}`,
      );
      if (sites.length)
        setText(
          byId("outcome"),
          `To use the file, add to the region's stations.csv: ${sites.join(", ")}.`,
        );
    } catch (error) {
      setText(byId("outcome"), error.message);
    }
  }

  #setSearching(isSearching, outcome) {
    this.#isSearching = isSearching;
    setAvailable(byId("suggest"), !isSearching);
    setText(byId("outcome"), outcome);
  }

  #show() {
    const { prediction, simulation, predicted, simulated } = this;
    const failure = [prediction.current, simulation.current].find(
      (answer) => answer instanceof Error,
    );
    const best = predicted && (simulated ?? (predicted.unknown ? null : predicted));
    const [summary, { isToday }] = [byId("summary"), this.plan];
    if (failure) summary.replaceChildren(failure.message);
    else if (best) summary.replaceChildren(sentence(best, isToday, predicted.unknown));
    else if (predicted)
      summary.replaceChildren(`Simulating, as the model does not know ${predicted.unknown}\u2026`);
    for (const node of [summary, byId("figures")])
      node.setAttribute("aria-busy", String(!failure && !best));
    setText(byId("confirm"), simulation.isAsking ? "Simulating\u2026" : "Confirm by simulation");

    const fill = (id, rows, caption) =>
      byId(id).replaceChildren(...(rows?.length ? [table(rows, caption, isToday)] : []));
    const districts = simulated?.districts?.toSorted((a, b) =>
      a.label.localeCompare(b.label, "en", { numeric: true }),
    );
    fill(
      "simulated",
      simulated?.metrics,
      `Simulated on ${simulated?.replications} fresh replications`,
    );
    fill("districts", districts, `${districts?.[0]?.measure} by district, simulated`);
    if (!prediction.current) return;
    fill("predicted", simulated ? [] : predicted?.metrics, "Predicted by the model");
    byId("warnings").replaceChildren(
      ...(best?.warnings ?? []).map((text) => html("p", { class: "warning" }, text)),
    );
  }
}
