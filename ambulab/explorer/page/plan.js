// The fleet and parameters being tried. Stations and parameters are known by their positions.
// With shifts or classes, each place is one "station" for each duty, and one duty is in view.

import { counted } from "./dom.js";

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

export class Plan {
  #past = [];

  constructor(data) {
    this.data = data;
    this.onChange = () => {};
    this.kinds = data.duties.length || 1;
    this.duty = 0;
    this.unit = data.duties.length ? "crew" : "vehicle";
    this.baseline = data.baseline?.slice(0, data.stations.length);
    // A parameter's value is null while it is averaged over.
    this.state = { values: data.parameters.map(() => null) };
    this.state = this.#stateAt(data.baseline ?? data.best);
  }

  get size() {
    return sum(this.state.counts);
  }

  get hours() {
    return sum(this.state.counts.map((count, site) => count * this.data.duties[site % this.kinds].hours));
  }

  siteAt(place) {
    return place * this.kinds + this.duty;
  }

  showDuty(duty) {
    this.duty = duty;
    this.onChange("");
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get isBaseline() {
    if (!this.baseline) return false;
    const { counts, values } = this.#stateAt(this.data.baseline);
    return String([counts, values]) === String([this.state.counts, this.state.values]);
  }

  get closedNames() {
    return this.data.places.filter((_, place) => this.state.closed[this.siteAt(place)]);
  }

  get request() {
    const { counts, values } = this.state;
    const fleet = this.data.stations.map(({ name }, site) => [name, counts[site]]);
    const at = this.data.parameters.map(({ name }, index) => [name, values[index]]);
    return {
      fleet: Object.fromEntries(fleet.filter(([, count]) => count)),
      at: Object.fromEntries(at.filter(([, value]) => value !== null)),
    };
  }

  // How many vehicles stand elsewhere than in `counts`. Only for crews does a change in their number count.
  movesFrom(counts) {
    const changes = this.state.counts.map((count, site) => count - counts[site]);
    return Math[this.kinds > 1 ? "max" : "min"](sum(changes.filter((n) => n > 0)), -sum(changes.filter((n) => n < 0)) || 0);
  }

  // Why `step` vehicles cannot be added at the station, or null if they can.
  obstacle(site, step) {
    const { name, room } = this.data.stations[site];
    const count = this.state.counts[site] + step;
    if (this.state.closed[site]) return `${name} is closed.`;
    if (count < 0) return `${name} has no vehicle to remove.`;
    if (this.size + step > this.data.mostVehicles) {
      return `This page takes at most ${this.data.mostVehicles} vehicles.`;
    }
    return count > room ? `${name} has room for ${counted(room, "vehicle")}.` : null;
  }

  add(site, step) {
    const obstacle = this.obstacle(site, step);
    if (obstacle) return this.onChange(obstacle);
    this.#become({ counts: this.state.counts.with(site, this.state.counts[site] + step) });
  }

  // A closed station's vehicles go to the nearest with room, so that the fleet keeps its size.
  toggleClosed(site) {
    const { stations, places } = this.data;
    const placeOf = (other) => Math.floor(other / this.kinds);
    const place = placeOf(site);
    const closed = this.state.closed.map((was, other) => was !== (placeOf(other) === place));
    const counts = this.state.counts.map((count, other) => (placeOf(other) === place ? 0 : count));
    const destinations = new Set();
    for (let duty = 0; duty < this.kinds; duty++) {
      const sites = this.#byDistanceFrom(place).map((other) => other * this.kinds + duty);
      const hosts = sites.filter((other) => !closed[other]);
      for (let left = this.state.counts[place * this.kinds + duty]; left > 0; left--) {
        const host =
          hosts.find((other) => counts[other] < stations[other].trainedRoom) ??
          hosts.find((other) => counts[other] < stations[other].room);
        if (host !== undefined) counts[host]++;
        destinations.add(host === undefined ? "none, for want of room" : places[placeOf(host)]);
      }
    }
    const moved = destinations.size ? ` Its ${this.unit}s went to ${[...destinations].join(", ")}.` : "";
    const now = closed[site] ? "closed" : "open again";
    this.#become({ counts, closed }, `${places[place]} is ${now}.${moved}`);
  }

  // A drag of a slider is many changes, so sliders are no part of what is undone.
  setValue(index, value) {
    this.state = { ...this.state, values: this.state.values.with(index, value) };
    this.onChange("");
  }

  startFrom(point) {
    this.#become(this.#stateAt(point));
  }

  adopt({ fleet, at }) {
    const [counts, values] = [fleet, at].map((given) => new Map(Object.entries(given)));
    this.#become({
      counts: this.data.stations.map(({ name }) => counts.get(name) ?? 0),
      values: this.data.parameters.map(({ name }) => values.get(name) ?? null),
    });
  }

  undo() {
    if (!this.canUndo) return;
    const before = this.#past.pop();
    this.state = { ...before, values: this.#keepingUncertain(before.values) };
    this.onChange("");
  }

  #become(changes, notice = "") {
    this.#past.push(this.state);
    this.state = { ...this.state, ...changes };
    this.onChange(notice);
  }

  #stateAt(point) {
    const counts = point.slice(0, this.data.stations.length);
    const values = this.#keepingUncertain(point.slice(counts.length));
    return { counts, closed: counts.map(() => false), values };
  }

  #keepingUncertain(values) {
    return this.data.parameters.map(({ isUncertain, low, high }, index) =>
      isUncertain ? this.state.values[index] : Math.min(high, Math.max(low, values[index])),
    );
  }

  #byDistanceFrom(place) {
    const places = this.data.map?.stations ?? this.data.places.map(() => [0, 0]);
    const distances = places.map(([x, y]) => Math.hypot(x - places[place][0], y - places[place][1]));
    return [...places.keys()].sort((a, b) => distances[a] - distances[b]);
  }
}
