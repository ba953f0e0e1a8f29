// A plan in a few words.

import { counted, isolated, signed, sum } from "../dom.js";

const whole = (number) => Math.round(number).toLocaleString("en");

// `answer` is the server's, or null while it is awaited.
export function sizeInWords(plan, answer) {
  if (!plan.places.length) return "";
  const hours = answer && plan.unit === "crew" && `${whole(answer.hours)} hours a week`;
  const cost = answer?.cost && `costing ${whole(answer.cost)}${hours ? "" : " a week"}`;
  return [counted(plan.size, plan.unit), hours, cost].filter(Boolean).join(", ");
}

// Each difference from today, the new sites and the edited shifts first.
export function changesInWords(plan) {
  const { today, places, data, state } = plan;
  if (!today) return [];
  const edited = data.shifts.flatMap(({ label }, shift) => {
    const now = state.shifts[shift].label;
    return now === label ? [] : [`${label} becomes ${now}`];
  });
  const atPlaces = places.flatMap(({ label, isNew, zone }, place) => {
    const gains = state.counts[place].map(
      (count, shift) => count - (today.counts[place]?.[shift] ?? 0),
    );
    const byShift = gains.flatMap((gain, shift) =>
      gain ? [`${signed(gain)}${gains.length > 1 ? ` ${state.shifts[shift].label}` : ""}`] : [],
    );
    const where = isNew ? `${label} (${data.map.zones.places[zone]})` : label;
    return byShift.length ? [{ isNew, text: `${isolated(where)}: ${byShift.join(", ")}` }] : [];
  });
  const texts = (wanted) =>
    atPlaces.filter(({ isNew }) => Boolean(isNew) === wanted).map(({ text }) => text);
  return [...texts(true), ...edited, ...texts(false)];
}

export function crewsInWords({ places, state }) {
  const counts = state.counts.map(sum);
  return places.flatMap(({ label }, place) =>
    counts[place] ? [`${isolated(label)}: ${counts[place]}`] : [],
  );
}

export function valuesInWords({ data, state }) {
  const shown = (value, stops) =>
    stops?.find(([stop]) => stop === value)?.[1] ?? Number(value.toPrecision(4));
  return data.parameters.flatMap(({ name, stops }, index) =>
    state.values[index] === null ? [] : [`${name} = ${shown(state.values[index], stops)}`],
  );
}
