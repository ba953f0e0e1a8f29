// A simulated day, and how things stand at any moment of it.

// What vehicles do, in the few kinds that the map has colours for. Those off duty are in none.
const KINDS = [
  { label: "To a call", colour: "#e69f00", of: ["turnout", "to_scene"] },
  { label: "On scene", colour: "#a4508b", of: ["on_scene"] },
  { label: "To or at hospital", colour: "#0072b2", of: ["to_hospital", "handing_over"] },
  { label: "Queueing at hospital", colour: "#1f2933", of: ["awaiting_bay"] },
  { label: "Returning, not yet free", colour: "#8fc7e8", of: ["returning"] },
  { label: "On a break", colour: "#9aa5b1", of: ["to_break", "on_break"] },
  { label: "Free", colour: "#00875f", pale: "#a5d8c3", of: ["ready", "ready_on_the_road"] },
];
export const ALARM = "#d0021b";

const INSTANT = 1e-6; // minutes

function rows(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, row) =>
    Object.fromEntries(names.map((name) => [name, columns[name][row]])),
  );
}

export class Day {
  constructor(data) {
    Object.assign(this, data);
    this.calls = rows(data.calls).map((call) => ({ ...call, type: data.types[call.type] }));
    this.waits = rows(data.waits);
    this.itineraries = data.vehicles.map(() => []);
    const kindOf = data.activities.map((name) => KINDS.find(({ of }) => of.includes(name)));
    for (const leg of rows(data.legs)) {
      const named = {
        activity: data.activities[leg.activity],
        kind: kindOf[leg.activity],
        call: this.calls[leg.call],
      };
      this.itineraries[leg.vehicle].push(Object.assign(leg, named));
    }
    const used = new Set(this.itineraries.flat().map(({ kind }) => kind));
    this.kinds = KINDS.filter((kind) => used.has(kind));
  }

  // `legs` has one for each vehicle. `calls` are those that have come, the oldest first.
  at(wanted) {
    const time = Math.min(wanted, this.end - INSTANT);
    const waits = this.waits.filter(({ start, end }) => start <= time && time < end);
    return {
      time,
      legs: this.itineraries.map((legs) => legs.findLast(({ start }) => start <= time) ?? legs[0]),
      calls: this.calls.filter((call) => call.time <= time),
      waiting: new Set(waits.map(({ call }) => this.calls[call])),
    };
  }

  clock(time) {
    const minute = Math.floor(time + INSTANT) - this.midnight;
    const ofDay = minute === 1440 ? minute : ((minute % 1440) + 1440) % 1440;
    return [Math.floor(ofDay / 60), ofDay % 60]
      .map((part) => String(part).padStart(2, "0"))
      .join(":");
  }
}

export const isReached = (call, time) => call.arrived !== null && call.arrived <= time;

export const isOpen = (call, time) => !isReached(call, time) && time < call.cleared;

// From when its target has passed, or it is lost.
export const isLate = (call, time) =>
  call.late && (time > call.time + call.type.target || !isOpen(call, time));
