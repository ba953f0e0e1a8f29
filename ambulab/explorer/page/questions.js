// Asking the server. An answer is shown only while the plan is still the one that it is about.

import { byId, counted, html, setAvailable } from "./dom.js";
import { sentence, table } from "./results.js";

async function post(route, body) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`api/${route}`, { method: "POST", headers, body: JSON.stringify(body) })
    .catch(() => {
      throw new Error("The explorer does not answer. Is `ambulab explore` still running?");
    });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? "The explorer failed. Its terminal says why.");
}

const ask = async (route, body) => (await post(route, body)).json();

export class Questions {
  #isPredicting = false;
  #isWorking = false;
  #shownState = null;

  constructor(plan) {
    this.plan = plan;
  }

  // One request is out at a time. Changes made meanwhile are covered by the next.
  async predict() {
    if (this.plan.state === this.#shownState) return;
    this.#markStale(true);
    byId("confirmed").replaceChildren();
    if (!this.#isWorking) byId("outcome").textContent = "";
    if (this.#isPredicting) return;
    this.#isPredicting = true;
    let state, answer;
    do {
      state = this.plan.state;
      answer = await ask("predict", this.plan.request).catch((error) => error);
    } while (state !== this.plan.state);
    this.#isPredicting = false;
    this.#shownState = state;
    this.#showPrediction(answer);
  }

  suggest() {
    const limit = byId("max-moves");
    if (limit && !limit.reportValidity()) return;
    const rules = { closed: this.plan.closedNames, max_moves: limit?.value ? Number(limit.value) : null };
    this.#work("Searching", "suggest", rules, (suggestion) => {
      const [before, asked] = [this.plan.state.counts, JSON.stringify(this.plan.request)];
      this.plan.adopt(suggestion);
      if (asked === JSON.stringify(this.plan.request)) return "The model knows of nothing better.";
      const moves = this.plan.movesFrom(before);
      const done = moves ? `moves ${counted(moves, this.plan.unit)}` : "is shown";
      return `The suggestion ${done}. It is a prediction: confirm it before you act on it.`;
    });
  }

  confirm() {
    this.#work("Simulating", "confirm", {}, (answer) => {
      byId("confirmed").replaceChildren(table(answer, "Simulated"));
      if (!this.#isPredicting) this.#summarise(answer);
      const paired = this.plan.baseline ? ", the same for the baseline" : "";
      return `Simulated on ${answer.replications} fresh replications${paired}.`;
    });
  }

  async download() {
    try {
      const href = URL.createObjectURL(await (await post("download", this.plan.request)).blob());
      html("a", { href, download: "fleet.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      byId("outcome").textContent = error.message;
    }
  }

  // `show` takes the answer, and returns what to say of it.
  async #work(label, route, extras, show) {
    if (this.#isWorking) return;
    const { state, request } = this.plan;
    this.#setWorking(true);
    byId("outcome").textContent = `${label}\u2026`;
    let outcome = "You changed the plan meanwhile, so that answer was dropped. Ask again.";
    try {
      const answer = await ask(route, { ...request, ...extras });
      if (state === this.plan.state) outcome = show(answer);
    } catch (error) {
      outcome = error.message;
    }
    byId("outcome").textContent = outcome;
    this.#setWorking(false);
  }

  #setWorking(isWorking) {
    this.#isWorking = isWorking;
    for (const id of ["suggest", "confirm"]) setAvailable(byId(id), !isWorking);
  }

  #showPrediction(answer) {
    const failed = answer instanceof Error;
    const warnings = failed ? [] : answer.warnings;
    if (failed) byId("summary").textContent = answer.message;
    else this.#summarise(answer);
    byId("predicted").replaceChildren(failed ? "" : table(answer, "Predicted"));
    byId("warnings").replaceChildren(...warnings.map((text) => html("p", { class: "warning" }, text)));
    this.#markStale(false);
  }

  #summarise(answer) {
    byId("summary").replaceChildren(sentence(answer, this.plan.isBaseline));
  }

  #markStale(isStale) {
    for (const id of ["summary", "predicted"]) {
      byId(id).classList.toggle("stale", isStale);
      byId(id).setAttribute("aria-busy", String(isStale));
    }
  }
}
