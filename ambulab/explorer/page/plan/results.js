// A prediction or a simulation, as a sentence and as a table.

import { html } from "../dom.js";

const VERDICTS = {
  better: "better than",
  worse: "worse than",
  unclear: "not clearly different from",
};

// `unknown` is what kept the model from predicting, if anything did.
export function sentence({ metrics: [objective], replications, warnings }, isToday, unknown) {
  const { label, fleet, baseline, verdict } = objective;
  const doubt = warnings.length ? ", outside the trained space" : "";
  const source = replications ? "simulated" : `predicted${doubt}`;
  const { mean, interval } = fleet.text;
  const start = [`${label}, ${source}: `, html("strong", {}, mean), ` (${interval})`];
  const why = unknown ? html("small", {}, ` The model does not know ${unknown}.`) : "";
  if (isToday) return html("span", {}, ...start, ". This is today's plan.");
  if (!baseline) return html("span", {}, ...start, ".", why);
  const judged = html("span", { class: verdict }, VERDICTS[verdict]);
  return html("span", {}, ...start, ", ", judged, ` today's ${baseline.text.mean}.`, why);
}

export function figure(metric, part) {
  const { mean, interval } = metric[part].text;
  const verdict = part === "change" && metric.verdict !== "unclear" ? metric.verdict : null;
  return [
    html("span", verdict ? { class: verdict, title: verdict } : {}, mean),
    html("small", {}, interval),
  ];
}

export function table(metrics, caption, isToday) {
  const titles = isToday
    ? { fleet: "Today" }
    : { fleet: "This plan", baseline: "Today", change: "Change" };
  const parts = Object.keys(titles).filter((part) => metrics[0][part]);
  const row = (metric) => {
    const cells = parts.map((part) => html("td", { class: "number" }, ...figure(metric, part)));
    return html("tr", {}, html("th", { scope: "row" }, metric.label), ...cells);
  };
  const headers = parts.map((part) => html("th", { scope: "col", class: "number" }, titles[part]));
  return html(
    "table",
    { class: "results" },
    html("caption", {}, caption, html("small", {}, ", with 95% intervals")),
    html("thead", {}, html("tr", {}, html("td"), ...headers)),
    html("tbody", {}, ...metrics.map(row)),
  );
}
