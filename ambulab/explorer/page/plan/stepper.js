// A row of a table, with buttons that add and remove a crew.

import { html, setAvailable, setText } from "../dom.js";

// `which()` gives the place and the shift. The row's `update` takes what to call them.
export function stepper(plan, which, onStep = () => {}) {
  const [name, today, count] = [html("span"), html("small"), html("span", { class: "count" })];
  const [fewer, more] = [html("button", {}, "\u2212"), html("button", {}, "+")];
  for (const [button, step] of [
    [fewer, -1],
    [more, 1],
  ]) {
    button.addEventListener("click", () => {
      onStep();
      plan.add(...which(), step);
    });
  }
  const row = html(
    "tr",
    {},
    html("th", { scope: "row" }, name, today),
    html("td", {}, fewer, count, more),
  );
  const update = (label) => {
    const [place, shift] = which();
    const [now, before] = [
      plan.state.counts[place][shift],
      plan.today?.counts[place]?.[shift] ?? 0,
    ];
    const where =
      plan.places[place].label +
      (plan.state.shifts.length > 1 ? `, ${plan.state.shifts[shift].label}` : "");
    setText(name, label);
    setText(today, plan.today && before !== now ? `today: ${before}` : "");
    setText(count, now);
    fewer.setAttribute("aria-label", `Remove a ${plan.unit} from ${where}`);
    more.setAttribute("aria-label", `Add a ${plan.unit} to ${where}`);
    setAvailable(fewer, !plan.obstacle(place, shift, -1));
    setAvailable(more, !plan.obstacle(place, shift, 1));
  };
  return { row, update };
}
