// The plan being tried: crews by place and shift, and the parameters. All go by their positions.
// Places are the study's stations and then any new sites. Shifts start as the study's.

import { counted, sum } from "../dom.js";

export class Plan {
  #past = [];
  #edits = Promise.resolve();
  onChange = () => {};

  constructor(data) {
    this.data = data;
    // A parameter's value is null while it is averaged over.
    this.state = { values: data.parameters.map(() => null) };
    this.state = this.#stateAt(data.today ?? data.best);
    this.today = data.today && this.state;
  }

  get places() {
    return [...this.data.stations, ...this.state.sites];
  }

  get unit() {
    const { shifts } = this.state;
    return shifts.length === 1 && shifts[0].label === this.data.shifts[0].label
      ? this.data.unit
      : "crew";
  }

  get size() {
    return sum(this.state.counts.map(sum));
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get isToday() {
    return (
      Boolean(this.today) &&
      this.key === JSON.stringify(this.#requestFor(this.#stateAt(this.data.today)))
    );
  }

  get request() {
    return this.#requestFor(this.state);
  }

  // Equal for plans that are the same.
  get key() {
    return JSON.stringify(this.request);
  }

  // How many more a place has than today.
  gainAt(place, { counts } = this.state) {
    return this.today ? sum(counts[place]) - sum(this.today.counts[place] ?? []) : 0;
  }

  // Why `step` cannot be added, or null if it can.
  obstacle(place, shift, step) {
    const { label, room } = this.places[place];
    const count = this.state.counts[place][shift] + step;
    if (this.state.closed[place]) return `${label} is closed.`;
    if (count < 0) return `${label} has no ${this.unit} to remove.`;
    if (this.size + step > this.data.mostVehicles)
      return `This page takes at most ${this.data.mostVehicles} vehicles.`;
    return count > room ? `${label} has room for ${counted(room, "vehicle")}.` : null;
  }

  // An edit may have to ask the server, so the next one waits for it.
  inTurn(edit) {
    this.#edits = this.#edits.then(edit).catch(reportError);
  }

  add(place, shift, step) {
    this.inTurn(() => {
      const obstacle = this.obstacle(place, shift, step);
      if (obstacle) return this.onChange(obstacle);
      const { counts } = this.state;
      this.become({
        counts: counts.with(place, counts[place].with(shift, counts[place][shift] + step)),
      });
    });
  }

  // A drag of a slider is many changes, so sliders are no part of what is undone.
  setValue(index, value) {
    this.state = { ...this.state, values: this.state.values.with(index, value) };
    this.onChange("");
  }

  startFrom(point, closed) {
    this.become({ ...this.#stateAt(point), ...(closed && { closed }) });
  }

  undo() {
    if (!this.canUndo) return;
    const before = this.#past.pop();
    this.state = { ...before, values: this.#keepingUncertain(before.values) };
    this.onChange("");
  }

  become(changes, notice = "") {
    this.#past.push(this.state);
    this.state = { ...this.state, ...changes };
    this.onChange(notice);
  }

  // A point has the count of each station on each of the study's shifts, and then the parameters.
  #stateAt(point) {
    const { stations, shifts } = this.data;
    const counts = stations.map((_, place) =>
      point.slice(place * shifts.length, (place + 1) * shifts.length),
    );
    const values = this.#keepingUncertain(point.slice(stations.length * shifts.length));
    return { sites: [], shifts, counts, closed: counts.map(() => false), values };
  }

  #keepingUncertain(values) {
    return this.data.parameters.map(({ isUncertain, low, high }, index) =>
      isUncertain ? this.state.values[index] : Math.min(high, Math.max(low, values[index])),
    );
  }

  #requestFor({ sites, shifts, counts, values }) {
    const staffed = [...this.data.stations, ...sites]
      .map((place, index) => [place, counts[index]])
      .filter(([, row]) => sum(row));
    const at = this.data.parameters.map(({ name }, index) => [name, values[index]]);
    return {
      shifts: shifts.map(({ label, ...shift }) => shift),
      crews: Object.fromEntries(staffed.map(([{ name }, row]) => [name, row])),
      sites: Object.fromEntries(
        staffed
          .filter(([{ isNew }]) => isNew)
          .map(([{ name, zone }]) => [name, this.data.map.zones.names[zone]]),
      ),
      at: Object.fromEntries(at.filter(([, value]) => value !== null)),
    };
  }
}
