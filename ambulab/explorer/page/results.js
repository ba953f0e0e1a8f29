// An answer of `predict` or `confirm`, as a sentence and as a table.

import { html } from "./dom.js";

const VERDICTS = {
  better: "better than",
  worse: "worse than",
  unclear: "not clearly different from",
};

export function sentence({ metrics: [objective], replications, warnings }, isBaseline) {
  const { label, fleet, baseline, verdict } = objective;
  const doubt = warnings.length ? ", outside the trained space" : "";
  const source = replications ? "simulated" : `predicted${doubt}`;
  const { mean, interval } = fleet.text;
  const start = [`${label}, ${source}: `, html("strong", {}, mean), ` (${interval})`];
  if (isBaseline) return html("span", {}, ...start, ". This is the baseline.");
  if (!baseline) return html("span", {}, ...start, ".");
  const judged = html("span", { class: verdict }, VERDICTS[verdict]);
  return html("span", {}, ...start, ", ", judged, ` the baseline's ${baseline.text.mean}.`);
}

export function table({ metrics }, caption) {
  const titles = { fleet: "This plan", baseline: "Baseline", change: "Change" };
  const parts = Object.keys(titles).filter((part) => metrics[0][part]);
  const cell = (metric, part) => {
    const { mean, interval } = metric[part].text;
    const verdict = part === "change" && metric.verdict !== "unclear" ? metric.verdict : null;
    const value = html("span", verdict ? { class: verdict, title: verdict } : {}, mean);
    return html("td", { class: "number" }, value, html("small", {}, interval));
  };
  const row = (metric) =>
    html("tr", {}, html("th", { scope: "row" }, metric.label), ...parts.map((p) => cell(metric, p)));
  const headers = parts.map((part) => html("th", { scope: "col", class: "number" }, titles[part]));
  return html(
    "table",
    {},
    html("caption", {}, `${caption}, with 95% intervals`),
    html("thead", {}, html("tr", {}, html("td"), ...headers)),
    html("tbody", {}, ...metrics.map(row)),
  );
}
