// The larger changes to a plan: closing a station, opening a site, and shifts.

import { sum } from "../dom.js";
import { ask } from "./server.js";

// The server rehouses a closed station's crews, as it does in a what-if.
export function toggleClosed(plan, place) {
  plan.inTurn(async () => {
    const { places, state, request } = plan;
    const closed = state.closed.with(place, !state.closed[place]);
    const news = `${places[place].label} is ${closed[place] ? "closed" : "open again"}.`;
    if (!sum(state.counts[place])) return plan.become({ closed }, news);
    const names = places.map(({ name }) => name);
    const shut = names.filter((_, other) => closed[other]);
    const moves = await ask("close", { ...request, closed: shut }).catch((error) => error);
    if (moves instanceof Error) return plan.onChange(moves.message);
    if (plan.state !== state) return plan.onChange("You changed the plan meanwhile. Close it again.");
    const counts = state.counts.map((row, other) => row.map((n) => (other === place ? 0 : n)));
    for (const [name, shift] of moves) counts[names.indexOf(name)][shift]++;
    const hosts = new Set(moves.map(([name]) => places[names.indexOf(name)].label));
    plan.become({ counts, closed }, `${news} Its ${plan.unit}s went to ${[...hosts].join(", ")}.`);
  });
}

// With all the crews of the place `from`, or else with one more on `shift`.
export function openSite(plan, zone, { from, shift }) {
  const { sites, counts, closed, shifts } = plan.state;
  let name = `new at ${plan.data.map.zones.names[zone]}`;
  while (plan.places.some((place) => place.name === name)) name += "+";
  const label = `New site ${sites.length + 1}`;
  const site = { name, label, zone, room: plan.data.mostVehicles, isNew: true };
  const crews = counts[from] ?? shifts.map((_, index) => Number(index === shift));
  const left = counts.map((row, place) => (place === from ? row.map(() => 0) : row));
  plan.become({ sites: [...sites, site], counts: [...left, crews], closed: [...closed, false] });
}

// The shift that a key or a new site adds to or takes from: `wanted`, or else the most used.
export function likelyShift(plan, place, step, wanted) {
  const { counts, shifts } = plan.state;
  const allowed = [...shifts.keys()].filter((shift) => step > 0 || counts[place][shift]);
  if (allowed.includes(wanted)) return wanted;
  return allowed.sort((a, b) => crewsOn(plan, b) - crewsOn(plan, a))[0] ?? 0;
}

export const crewsOn = (plan, shift) => sum(plan.state.counts.map((row) => row[shift]));

function labelled(shift) {
  const { start, end, days, vehicle_class: kind, service, reserved } = shift;
  const hours = start === end ? "all day" : `${start}-${end}`;
  const words = [
    hours,
    days !== "all" && days,
    kind,
    service !== "own" && service,
    reserved && "reserved",
  ];
  return { ...shift, label: words.filter(Boolean).join(" ") };
}

// All its crews change with it. One that is the study's again gets its own name back.
export function editShift(plan, index, changes) {
  const [edited, original] = [{ ...plan.state.shifts[index], ...changes }, plan.data.shifts[index]];
  const isOriginal = original && labelled(original).label === labelled(edited).label;
  plan.become({ shifts: plan.state.shifts.with(index, isOriginal ? original : labelled(edited)) });
}

export function addShift(plan) {
  const { shifts, counts } = plan.state;
  const hours = { name: "", days: "all", start: "08:00", end: "20:00" };
  const shift = labelled({
    ...hours,
    vehicle_class: plan.data.classes[0] ?? null,
    service: "own",
    reserved: false,
  });
  plan.become({ shifts: [...shifts, shift], counts: counts.map((row) => [...row, 0]) });
}
