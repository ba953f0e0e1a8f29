// Every station as a row, for a run that has no map.

import { html } from "../dom.js";
import { toggleClosed } from "./edits.js";
import { stepper } from "./stepper.js";

// Returns a function that brings the rows up to date with the plan.
export function stationList(body, plan) {
  const updates = plan.places.map(({ label }, place) => {
    const { row, update } = stepper(plan, () => [place, 0]);
    const closed = html("input", { type: "checkbox", "aria-label": `${label} closed` });
    closed.addEventListener("change", () => toggleClosed(plan, place));
    row.append(html("td", {}, html("label", {}, closed, " Closed")));
    body.append(row);
    return () => {
      update(label);
      closed.checked = plan.state.closed[place];
    };
  });
  return () => updates.forEach((update) => update());
}
