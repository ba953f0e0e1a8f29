// The replay's clock, with the controls that play, pause and scrub it.

import { byId, setText } from "../dom.js";

const LONGEST_FRAME = 0.25; // seconds; a tab that was hidden does not leap ahead

export class Player {
  #frame = null;
  #slider = byId("time");

  constructor(onTick) {
    this.onTick = onTick;
    byId("play").addEventListener("click", () => (this.isPlaying ? this.pause() : this.play()));
    this.#slider.addEventListener("input", () => this.seek(Number(this.#slider.value)));
  }

  get isPlaying() {
    return this.#frame !== null;
  }

  // Another day keeps the time of day, so that plans can be compared at one moment.
  load(day) {
    const time = day.midnight + (this.day ? this.time - this.day.midnight : 0);
    this.day = day;
    Object.assign(this.#slider, { min: day.midnight, max: day.end });
    this.seek(time);
  }

  seek(time) {
    this.time = Math.min(this.day.end, Math.max(this.day.start, time));
    this.#slider.value = Math.floor(this.time);
    this.#slider.setAttribute("aria-valuetext", this.day.clock(this.time));
    this.onTick();
  }

  play() {
    if (this.time === this.day.end) this.seek(this.day.start);
    let before = performance.now();
    const advance = (now) => {
      const seconds = Math.min(LONGEST_FRAME, Math.max(0, now - before) / 1000);
      before = now;
      this.#frame = requestAnimationFrame(advance);
      this.seek(this.time + seconds * Number(byId("speed").value));
      if (this.time === this.day.end) this.pause();
    };
    this.#frame = requestAnimationFrame(advance);
    setText(byId("play"), "Pause");
  }

  pause() {
    if (!this.isPlaying) return;
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    setText(byId("play"), "Play");
    this.onTick();
  }
}
