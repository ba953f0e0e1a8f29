// A parameter's slider, which counts hundredths of its range.

import { byId } from "../dom.js";

// Returns a function that brings it up to date with the plan.
export function slider(plan, index) {
  const { low, high, stops } = plan.data.parameters[index];
  const [input, output, average] = ["slider", "value", "average"].map((id) =>
    byId(`${id}-${index}`),
  );
  const position = () => {
    if (stops) return stops[input.value][0];
    const value = Number((low + ((high - low) * input.value) / 100).toPrecision(12));
    return Math.min(high, Math.max(low, value));
  };
  input.addEventListener("input", () => plan.setValue(index, position()));
  average?.addEventListener("change", () =>
    plan.setValue(index, average.checked ? null : position()),
  );
  return () => {
    const value = plan.state.values[index];
    const plain = value === null ? `${low} to ${high}` : String(Number(value.toPrecision(4)));
    const text = stops?.find(([stop]) => stop === value)?.[1] ?? plain;
    if (!stops)
      input.value = value === null || high === low ? 50 : (100 * (value - low)) / (high - low);
    else if (position() !== value) input.value = stops.findIndex(([stop]) => stop >= value);
    input.setAttribute("aria-valuetext", text);
    output.textContent = text;
    if (average) average.checked = value === null;
  };
}
