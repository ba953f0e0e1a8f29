// The larger changes to a plan: closing a station, opening a site, and shifts.

import { sum } from "../dom.js";

// Places, the nearest to a zone first.
export function nearestTo(plan, zone) {
  const xy = plan.data.map?.zones.xy;
  const apart = plan.places.map((place) =>
    xy ? Math.hypot(...xy[place.zone].map((km, axis) => km - xy[zone][axis])) : 0,
  );
  return [...apart.keys()].sort((a, b) => apart[a] - apart[b]);
}

// A closed station's crews go to the nearest with room, so that the fleet keeps its size.
export function toggleClosed(plan, place) {
  const { places, state } = plan;
  const closed = state.closed.with(place, !state.closed[place]);
  const counts = state.counts.map((row, other) =>
    row.map((count) => (other === place ? 0 : count)),
  );
  const hosts = nearestTo(plan, places[place].zone).filter((other) => !closed[other]);
  const destinations = new Set();
  state.counts[place].forEach((count, shift) => {
    for (let left = count; left > 0; left--) {
      const host =
        hosts.find(
          (other) =>
            counts[other][shift] < (places[other].trainedRoom[shift] ?? places[other].room),
        ) ?? hosts.find((other) => counts[other][shift] < places[other].room);
      if (host !== undefined) counts[host][shift]++;
      destinations.add(host === undefined ? "none, for want of room" : places[host].label);
    }
  });
  const moved = destinations.size
    ? ` Its ${plan.unit}s went to ${[...destinations].join(", ")}.`
    : "";
  plan.become(
    { counts, closed },
    `${places[place].label} is ${closed[place] ? "closed" : "open again"}.${moved}`,
  );
}

// With all the crews of the place `from`, or else with one more on `shift`.
export function openSite(plan, zone, { from, shift }) {
  const { sites, counts, closed, shifts } = plan.state;
  let name = `new at ${plan.data.map.zones.names[zone]}`;
  while (plan.places.some((place) => place.name === name)) name += "+";
  const label = `New site ${sites.length + 1}`;
  const site = { name, label, zone, room: plan.data.mostVehicles, trainedRoom: [], isNew: true };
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
