// Crews on duty through the week, against today's and against the work that the calls bring.

import { byId, setText, svg } from "../dom.js";

const steps = (levels) => levels.map((level, hour) => `${hour ? "V" : "M0 "}${-level}h1`).join("");

export function drawDutyChart(byHour, { todayByHour, loadByHour }) {
  const top = Math.ceil(Math.max(...byHour, ...(todayByHour ?? []), ...loadByHour));
  const chart = byId("duty-chart");
  chart.setAttribute("viewBox", `0 ${-1.03 * top} ${byHour.length} ${1.03 * top}`);
  chart.replaceChildren(
    svg("path", { class: "load", d: `${steps(loadByHour)}V0H0Z` }),
    svg("path", { class: "today", d: steps(todayByHour ?? []) }),
    svg("path", { class: "planned", d: steps(byHour) }),
  );
  setText(byId("duty-top"), top);
  setText(
    byId("duty-range"),
    [...new Set([Math.min, Math.max].map((end) => Math.round(end(...byHour))))].join(" to "),
  );
}
