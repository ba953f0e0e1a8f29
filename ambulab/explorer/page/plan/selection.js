// What is picked on the map, and the panel that edits it: a station, or a zone for a new site.

import { byId, capital, counted, setText, sum } from "../dom.js";
import { likelyShift, openSite, toggleClosed } from "./edits.js";
import { stepper } from "./stepper.js";

const FEW_SHIFTS = 6;

function setOptions(select, labels) {
  while (select.length > labels.length) select.lastChild.remove();
  labels.forEach((label, index) =>
    setText(select.options[index] ?? select.appendChild(new Option()), label),
  );
}

export class Selection {
  zone = undefined;
  shift = undefined; // the one that was last added to or taken from
  onChange = () => {};
  describeZone = () => "";
  #rows = [];
  #shown = new Set(); // A row stays when its count falls to 0, and so keeps the focus.

  constructor(plan) {
    this.plan = plan;
    this.place = Math.max(0, plan.state.counts.findIndex(sum));
    byId("station").addEventListener("change", ({ target }) =>
      this.pickPlace(target.selectedIndex),
    );
    byId("closed").addEventListener("change", () => toggleClosed(plan, this.place));
    byId("add-crew").addEventListener("click", () =>
      plan.add(this.place, byId("other-shift").selectedIndex, 1),
    );
    byId("add-site").addEventListener("click", () =>
      this.#open({ shift: likelyShift(plan, 0, 1, this.shift) }),
    );
    byId("move-here").addEventListener("click", () => this.#open({ from: this.#nearestStaffed() }));
    byId("no-site").addEventListener("click", () => this.#backToStation(this.place));
  }

  pickPlace(place) {
    if (place !== this.place) this.#shown.clear();
    Object.assign(this, { place, zone: undefined });
    this.onChange();
  }

  // A zone that has a station stands for that station.
  pickZone(zone) {
    const place = this.plan.places.findIndex((other) => other.zone === zone);
    if (place >= 0) return this.pickPlace(place);
    this.zone = zone;
    this.onChange();
    if (zone !== undefined) byId("zone-panel").scrollIntoView({ block: "nearest" });
  }

  update() {
    this.place = Math.min(this.place, this.plan.places.length - 1);
    byId("zone-panel").hidden = this.zone === undefined;
    byId("station-panel").hidden = this.zone !== undefined;
    if (this.zone === undefined) this.#showStation();
    else this.#showZone();
  }

  #showStation() {
    const { plan, place } = this;
    const { shifts, counts, closed } = plan.state;
    setOptions(
      byId("station"),
      plan.places.map(({ label }) => label),
    );
    byId("station").selectedIndex = place;
    byId("closed").checked = closed[place];
    const { zone, isNew } = plan.places[place];
    setText(byId("whereabouts"), isNew ? `${capital(plan.data.map.zones.places[zone])}.` : "");
    while (this.#rows.length > shifts.length) this.#rows.pop().row.remove();
    shifts.forEach(({ label }, shift) => {
      this.#rows[shift] ??= this.#newRow(shift);
      if (shifts.length <= FEW_SHIFTS || counts[place][shift] || plan.today?.counts[place]?.[shift])
        this.#shown.add(shift);
      this.#rows[shift].row.hidden = !this.#shown.has(shift);
      this.#rows[shift].update(plan.unit === "vehicle" ? "Vehicles" : label);
    });
    setOptions(
      byId("other-shift"),
      shifts.map(({ label }) => label),
    );
    byId("other-shifts").hidden = shifts.length <= FEW_SHIFTS;
  }

  #newRow(shift) {
    const row = stepper(
      this.plan,
      () => [this.place, shift],
      () => (this.shift = shift),
    );
    byId("crews-here").append(row.row);
    return row;
  }

  #showZone() {
    const { plan, zone } = this;
    const { places, names, callsADay } = plan.data.map.zones;
    const [calls, from] = [Number(callsADay[zone].toPrecision(2)), this.#nearestStaffed()];
    setText(byId("zone-name"), capital(places[zone]));
    setText(
      byId("zone-facts"),
      `Zone ${names[zone]}: ${counted(calls, "call")} a day. ${this.describeZone(zone)}`,
    );
    setText(byId("add-site"), `New site here, with one more ${plan.unit}`);
    setText(byId("move-here"), `Move ${plan.places[from]?.label} here`);
    byId("add-site").hidden = !plan.data.isSimulated;
    byId("move-here").hidden = !plan.data.isSimulated || from === undefined;
  }

  #nearestStaffed() {
    const { data, places, state } = this.plan;
    const [x, y] = data.map.zones.xy[this.zone];
    const apart = places.map(({ zone }) => {
      const [east, north] = data.map.zones.xy[zone];
      return Math.hypot(east - x, north - y);
    });
    const staffed = [...places.keys()].filter((place) => sum(state.counts[place]));
    return staffed.sort((a, b) => apart[a] - apart[b])[0];
  }

  #open(crews) {
    openSite(this.plan, this.zone, crews);
    this.#backToStation(this.plan.places.length - 1);
  }

  #backToStation(place) {
    this.pickPlace(place);
    byId("station").focus({ preventScroll: true });
  }
}
