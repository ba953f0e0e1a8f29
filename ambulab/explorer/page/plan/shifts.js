// The table of shifts, in which hours, days and classes are edited.

import { byId, html, setText } from "../dom.js";
import { addShift, crewsOn, editShift } from "./edits.js";

const MANY_SHIFTS = 8; // beyond which those that nobody works are left out

export class ShiftTable {
  #rows = [];

  constructor(plan) {
    this.plan = plan;
    byId("add-shift").addEventListener("click", () => {
      addShift(plan);
      this.#rows.at(-1).fields.start.focus();
    });
  }

  update() {
    const { plan } = this;
    const { shifts } = plan.state;
    while (this.#rows.length > shifts.length) this.#rows.pop().row.remove();
    shifts.forEach((shift, index) => {
      const { row, fields, name, crews } = (this.#rows[index] ??= this.#newRow(index));
      const [count, original] = [crewsOn(plan, index), plan.data.shifts[index]];
      row.hidden = !count && shift.label === original?.label && shifts.length > MANY_SHIFTS;
      setText(name, original?.label ?? "New shift");
      setText(crews, count);
      for (const [key, field] of Object.entries(fields)) {
        if (field.value !== shift[key]) field.value = shift[key];
        field.classList.toggle("edited", shift[key] !== original?.[key]);
      }
    });
  }

  #newRow(index) {
    const { classes, shifts } = this.plan.data;
    const fields = {
      start: html("input", { type: "time", required: "" }),
      end: html("input", { type: "time", required: "" }),
      days: html("input", { type: "text", required: "", list: "usual-days", size: 9 }),
      ...(classes.length && {
        vehicle_class: html("select", {}, ...classes.map((name) => new Option(name, name))),
      }),
    };
    for (const [key, field] of Object.entries(fields)) {
      field.setAttribute(
        "aria-label",
        `${key.replace("vehicle_", "")} of ${shifts[index]?.label ?? `new shift ${index - shifts.length + 1}`}`,
      );
      field.addEventListener(
        "change",
        () => field.value && editShift(this.plan, index, { [key]: field.value }),
      );
    }
    const [name, crews] = [html("th", { scope: "row" }), html("td", { class: "number" })];
    const row = html(
      "tr",
      {},
      name,
      crews,
      ...Object.values(fields).map((field) => html("td", {}, field)),
    );
    byId("shifts").append(row);
    return { row, fields, name, crews };
  }
}
