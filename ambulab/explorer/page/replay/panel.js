// The moment in words and figures, beside the map.

import { byId, html, setText, sum, swatch } from "../dom.js";
import { isLate, isOpen, isReached } from "./day.js";

const LISTED = 6;

export class Panel {
  constructor(day, places) {
    Object.assign(this, { day, places });
    this.counts = day.kinds.toReversed().map((kind) => [kind, html("strong")]);
    const entry = ([{ colour, label }, count]) =>
      html("li", {}, swatch(colour), html("span", {}, label), count);
    byId("crews").replaceChildren(...this.counts.map(entry));
    const cells = () => [
      html("td"),
      html("td", {}, html("span"), html("small")),
      html("td", { class: "number" }),
    ];
    this.rows = Array.from({ length: LISTED }, () => html("tr", {}, ...cells()));
    byId("calls").replaceChildren(...this.rows);
    const options = day.vehicles.map((_, number) => new Option(this.#crewName(number), number));
    byId("follow").replaceChildren(new Option("no crew", ""), ...options);
    byId("hollow-key").hidden = day.vehicles.every(({ transports }) => transports);
    setText(byId("source"), day.source);
  }

  show(moment, followed) {
    const { time, legs, waiting } = moment;
    for (const [kind, count] of this.counts)
      setText(count, legs.filter((leg) => leg.kind === kind).length);
    const calls = moment.calls.filter((call) => call.time >= this.day.start);
    const responses = calls
      .filter((call) => isReached(call, time))
      .map((call) => call.arrived - call.time);
    setText(byId("so-far"), calls.length.toLocaleString("en"));
    setText(byId("late"), calls.filter((call) => isLate(call, time)).length);
    const mean = responses.length ? (sum(responses) / responses.length).toFixed(1) : "\u2013";
    setText(byId("mean"), mean);
    setText(byId("waiting"), waiting.size);
    byId("waiting").classList.toggle("alarm", waiting.size > 0);
    const oldest = [...waiting].sort((a, b) => a.time - b.time).slice(0, LISTED / 2);
    const listed = [
      ...new Set([followed.call ?? [], oldest, calls.slice(-LISTED).reverse()].flat()),
    ];
    this.rows.forEach((row, index) => this.#fill(row, listed[index], moment, followed));
    const leg = legs[followed.vehicle];
    const until = leg?.end < this.day.end ? `, until ${this.day.clock(leg.end)}` : "";
    setText(byId("doing"), leg ? `${this.#doing(leg)}${until}.` : "");
  }

  #fill(row, call, moment, followed) {
    const [when, about, outcome] = row.cells;
    const [type, place] = about.children;
    setText(when, call ? this.day.clock(call.time) : "");
    setText(type, call ? call.type.label : "");
    setText(place, call ? this.places[call.zone] : "");
    setText(outcome, call ? standing(call, moment) : "");
    const isAlarming = call && (isLate(call, moment.time) || moment.waiting.has(call));
    outcome.classList.toggle("alarm", Boolean(isAlarming));
    row.classList.toggle("followed", Boolean(call) && call === followed.call);
  }

  #crewName(number) {
    const { vehicles, stations } = this.day;
    const { home, duty } = vehicles[number];
    const nth = number - vehicles.findIndex((other) => other.home === home) + 1;
    return `${stations[home].label}, crew ${nth}${duty === "all day" ? "" : ` (${duty})`}`;
  }

  #doing({ activity, call, station, destination }) {
    const [post, place] = [this.day.stations[station]?.label, this.places[destination]];
    const which = call && `the call of ${this.day.clock(call.time)} (${call.type.label})`;
    return {
      ready: `Free, ${post ? `at ${post}` : place}`,
      ready_on_the_road: `Free, and driving to ${post}`,
      returning: `Driving back to ${post}`,
      turnout: `Turning out for ${which}`,
      to_scene: `Driving to ${which}, ${place}`,
      on_scene: `On scene at ${which}, ${place}`,
      to_hospital: "Taking a patient to hospital",
      awaiting_bay: "Queueing outside the hospital",
      handing_over: "Handing a patient over",
      to_break: `Driving to ${post} for a break`,
      on_break: "On a break",
      off_duty: "Off duty",
    }[activity];
  }
}

function standing(call, { time, waiting, legs }) {
  const since = `${Math.floor(time - call.time)}\u00a0min`;
  if (isReached(call, time)) {
    const reached = `${call.late ? "late:" : "reached in"} ${(call.arrived - call.time).toFixed(1)}\u00a0min`;
    return waiting.has(call) ? `${reached}; needs an ambulance` : reached;
  }
  if (!isOpen(call, time)) return call.cancelled ? "cancelled" : "lost";
  if (waiting.has(call)) return `waiting, ${since}`;
  return `${legs.some((leg) => leg.call === call) ? "crew sent" : "being handled"}, ${since}`;
}
