// The controls beside the map. Each returns a function that brings it up to date with the plan.

import { byId, html, setAvailable } from "./dom.js";

// A row of buttons for the station that `whichSite()` names.
export function stationRow(body, plan, whichSite) {
  const [name, before, count] = [html("span"), html("small"), html("span", { class: "count" })];
  const [fewer, more] = [html("button", {}, "\u2212"), html("button", {}, "+")];
  const closed = html("input", { type: "checkbox" });
  fewer.addEventListener("click", () => plan.add(whichSite(), -1));
  more.addEventListener("click", () => plan.add(whichSite(), 1));
  closed.addEventListener("change", () => plan.toggleClosed(whichSite()));
  body.append(
    html(
      "tr",
      {},
      html("th", { scope: "row" }, name, before),
      html("td", {}, fewer, count, more),
      html("td", {}, html("label", {}, closed, " Closed")),
    ),
  );
  return () => {
    const site = whichSite();
    const station = plan.data.stations[site].name;
    name.textContent = station;
    before.textContent = plan.baseline ? `baseline: ${plan.baseline[site]}` : "";
    count.textContent = plan.state.counts[site];
    closed.checked = plan.state.closed[site];
    closed.setAttribute("aria-label", `${station} closed`);
    fewer.setAttribute("aria-label", `Remove a vehicle from ${station}`);
    more.setAttribute("aria-label", `Add a vehicle to ${station}`);
    setAvailable(fewer, !plan.obstacle(site, -1));
    setAvailable(more, !plan.obstacle(site, 1));
  };
}

// The slider counts hundredths of the parameter's range.
export function slider(plan, index) {
  const { low, high, stops } = plan.data.parameters[index];
  const [input, output, average] = ["slider", "value", "average"].map((id) => byId(`${id}-${index}`));
  const position = () => {
    if (stops) return stops[input.value][0];
    const value = Number((low + ((high - low) * input.value) / 100).toPrecision(12));
    return Math.min(high, Math.max(low, value));
  };
  input.addEventListener("input", () => plan.setValue(index, position()));
  average?.addEventListener("change", () => plan.setValue(index, average.checked ? null : position()));
  return () => {
    const value = plan.state.values[index];
    const plain = value === null ? `${low} to ${high}` : String(Number(value.toPrecision(4)));
    const text = stops?.find(([stop]) => stop === value)?.[1] ?? plain;
    if (!stops) input.value = value === null || high === low ? 50 : (100 * (value - low)) / (high - low);
    else if (position() !== value) input.value = stops.findIndex(([stop]) => stop >= value);
    input.setAttribute("aria-valuetext", text);
    output.textContent = text;
    if (average) average.checked = value === null;
  };
}
