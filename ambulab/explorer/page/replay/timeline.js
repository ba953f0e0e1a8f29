// The whole day at a glance, behind the slider: what the crews do, and how many calls wait.

import { byId, counted, setText, svg } from "../dom.js";
import { ALARM } from "./day.js";

const MINUTES = 1440;
const [QUEUE_HEIGHT, CREWS_HEIGHT] = [28, 70]; // of 100

// For each minute, the mean number of `spells` under way.
function levels(day, spells) {
  const level = new Array(MINUTES).fill(0);
  for (const spell of spells) {
    const [start, end] = [spell.start - day.midnight, spell.end - day.midnight];
    for (let minute = Math.floor(start); minute < end; minute++) {
      level[minute] += Math.min(end, minute + 1) - Math.max(start, minute);
    }
  }
  return level;
}

function area(level, floor, unit, fill) {
  const steps = level.map((value) => `V${(floor - value * unit).toFixed(2)}h1`);
  return svg("path", { d: `M0 ${floor}${steps.join("")}V${floor}Z`, fill });
}

export function drawTimeline(day) {
  const legs = day.itineraries.flat();
  const legsUpTo = (top) => legs.filter(({ kind }) => day.kinds.slice(0, top + 1).includes(kind));
  const stacks = day.kinds.map((_, top) => levels(day, legsUpTo(top)));
  const waiting = levels(day, day.waits);
  const [mostCrews, mostWaiting] = [stacks.at(-1) ?? [0], waiting].map((level) =>
    Math.ceil(Math.max(...level) - 1e-6),
  );
  const crews = stacks.map((level, index) =>
    area(level, 100, CREWS_HEIGHT / mostCrews, day.kinds[index].pale ?? day.kinds[index].colour),
  );
  const queue = area(waiting, QUEUE_HEIGHT, QUEUE_HEIGHT / Math.max(3, mostWaiting), ALARM);
  byId("timeline").replaceChildren(...crews.reverse(), queue);
  const above = mostWaiting
    ? `Above, in red: calls that wait, up to ${mostWaiting}.`
    : "No call has to wait.";
  setText(
    byId("timeline-key"),
    `Through the day: up to ${counted(Math.max(0, mostCrews), "crew")} on duty, by what they do. ${above}`,
  );
}
