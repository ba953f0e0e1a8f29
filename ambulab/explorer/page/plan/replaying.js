// The replay of the plan on screen, in place of the editor.

import { byId, setAvailable, setText } from "../dom.js";
import { Replay } from "../replay/view.js";
import { askInTurn } from "./server.js";

export class Replaying {
  #wanted = { day: 1, replication: 0 };
  #asked = null;

  constructor(plan) {
    this.plan = plan;
    byId("show-plan").addEventListener("click", () => this.#show(false));
    byId("show-replay").addEventListener("click", () => this.#show(true));
    const changes = {
      "day-before": ({ day }) => ({ day: Math.max(1, day - 1) }),
      "day-after": ({ day }) => ({ day: Math.min(this.replay.day?.days ?? 1, day + 1) }),
      "other-calls": ({ replication }) => ({ replication: replication + 1 }),
    };
    for (const [id, change] of Object.entries(changes)) {
      byId(id).addEventListener("click", () =>
        this.#load(Object.assign(this.#wanted, change(this.#wanted))),
      );
    }
  }

  #show(isReplay) {
    byId("planning").hidden = isReplay;
    byId("replaying").hidden = byId("days").hidden = !isReplay;
    byId("show-plan").setAttribute("aria-pressed", String(!isReplay));
    byId("show-replay").setAttribute("aria-pressed", String(isReplay));
    this.replay ??= new Replay(this.plan.data.map);
    if (isReplay) this.#load(this.#wanted);
    else this.replay.player.pause();
  }

  async #load(wanted) {
    const request = { ...this.plan.request, ...wanted };
    const key = JSON.stringify(request);
    if (key === this.#asked) return;
    this.#asked = key;
    this.replay.player.pause();
    this.#say("Simulating the day\u2026", false);
    const day = await askInTurn("replay", request).catch((error) => error);
    if (key !== this.#asked) return;
    if (day instanceof Error) {
      this.#asked = null;
      return this.#say(day.message, false);
    }
    this.#say("", true);
    this.replay.load(day);
    setAvailable(byId("day-before"), day.day > 1);
    setAvailable(byId("day-after"), day.day < day.days);
  }

  #say(message, isReady) {
    setText(byId("replay-status"), message);
    byId("replay").hidden = !isReady;
  }
}
