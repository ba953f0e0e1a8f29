// Drawing calls and vehicles over the map. Free crews at a station are a number on its marker.

import { html } from "../dom.js";
import { ALARM, isLate, isOpen } from "./day.js";

const [INK, WAS_ON_TIME, WAS_LATE] = ["#1f2933", "#7b879466", `${ALARM}70`];
const TURN = 2 * Math.PI;
const AT_A_MARKER = new Set(["turnout", "awaiting_bay", "handing_over", "on_break"]);

export class Painter {
  under = html("canvas", { "aria-hidden": "true" }); // the map's markers and names
  over = html("canvas", { "aria-hidden": "true" });
  #pen = null;
  spots = []; // the pixel of each vehicle that is on duty

  constructor(viewport, zones) {
    Object.assign(this, { viewport, zones });
  }

  // `markers` gives the pixel of the marker in a zone. `followed` is a vehicle or a call, or neither.
  paint(day, moment, markers, followed) {
    const { viewport } = this;
    const pixelsEach =
      Math.sqrt((viewport.size[0] * viewport.size[1]) / day.vehicles.length) * viewport.zoom;
    this.unit = Math.min(6.5, Math.max(3.2, pixelsEach / 9));
    this.#startOn(this.under);
    this.#paintPastCalls(day, moment);
    this.#startOn(this.over);
    this.#paintRoutes(moment, followed);
    this.#paintOpenCalls(moment);
    this.#paintVehicles(day, moment, markers);
    const ringed = followed.call ? this.#pixel(followed.call.zone) : this.spots[followed.vehicle];
    if (ringed) this.#shape((pen) => pen.arc(...ringed, 17, 0, TURN), null, INK, 2.5);
  }

  #startOn(canvas) {
    const [width, height] = this.viewport.size.map((pixels) =>
      Math.round(pixels * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    this.#pen = canvas.getContext("2d");
    this.#pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.#pen.clearRect(0, 0, ...this.viewport.size);
  }

  #pixel(zone) {
    return this.viewport.toScreen(this.zones[zone]);
  }

  #shape(trace, fill, stroke, lineWidth = 1) {
    const pen = Object.assign(this.#pen, {
      fillStyle: fill,
      strokeStyle: stroke,
      lineWidth,
      lineJoin: "round",
    });
    pen.beginPath();
    trace(pen);
    if (fill) pen.fill();
    if (stroke) pen.stroke();
  }

  // A zone's calls spiral out from its centre, so that they can be counted.
  #paintPastCalls(day, { calls, time }) {
    const [earlier, pen] = [new Map(), this.#pen];
    for (const call of calls) {
      if (call.time < day.start || isOpen(call, time) || call.cancelled) continue;
      const [[x, y], count] = [this.#pixel(call.zone), earlier.get(call.zone) ?? 0];
      earlier.set(call.zone, count + 1);
      const out = 0.6 * this.unit * Math.sqrt(count);
      const side = this.unit * (call.late ? 0.7 : 0.45);
      pen.fillStyle = call.late ? WAS_LATE : WAS_ON_TIME;
      const [u, v] = [x + out * Math.cos(2.4 * count), y + out * Math.sin(2.4 * count)];
      pen.fillRect(u - side / 2, v - side / 2, side, side);
    }
  }

  #paintRoutes({ legs, time }, followed) {
    for (const leg of legs) {
      const isShown = leg.activity === "to_scene" || (leg.kind && leg.vehicle === followed.vehicle);
      if (!isShown || leg.origin === leg.destination) continue;
      const line = (pen) => {
        pen.moveTo(...this.#onTheWay(leg, time));
        pen.lineTo(...this.#pixel(leg.destination));
      };
      this.#shape(line, null, leg.kind.colour, this.unit / 4);
    }
  }

  #paintOpenCalls({ calls, waiting, time }) {
    for (const call of calls) {
      if (!isOpen(call, time) && !waiting.has(call)) continue;
      const [[x, y], reach] = [this.#pixel(call.zone), 1.4 * this.unit];
      if (waiting.has(call))
        this.#shape((pen) => pen.arc(x, y, 2.8 * this.unit, 0, TURN), `${ALARM}30`, ALARM);
      const corners = [
        [0, -reach],
        [reach, 0],
        [0, reach],
        [-reach, 0],
      ];
      this.#shape(polygon(x, y, 0, corners), isLate(call, time) ? ALARM : "#ffe14d", INK);
    }
  }

  #paintVehicles(day, { legs, time }, markers) {
    const standing = new Map();
    this.spots = legs.map((leg) => {
      if (!leg.kind) return undefined;
      const marker = markers(leg);
      if (leg.activity === "ready" && marker) return marker;
      // A vehicle that takes no patients is hollow.
      const looks = day.vehicles[leg.vehicle].transports
        ? [leg.kind.colour, "white"]
        : ["white", leg.kind.colour, 2];
      if (leg.origin !== leg.destination) return this.#paintDriving(leg, time, looks);
      const isBeside = marker && AT_A_MARKER.has(leg.activity);
      const centre = isBeside ? marker : this.#pixel(leg.origin);
      const before = standing.get(String(centre)) ?? 0;
      standing.set(String(centre), before + 1);
      const spot = inRings(centre, before, this.unit * 0.85, isBeside ? 10 : 0);
      this.#shape((pen) => pen.arc(...spot, this.unit * 0.85, 0, TURN), ...looks);
      return spot;
    });
  }

  #paintDriving(leg, time, looks) {
    const [[x, y], [u, v]] = [this.zones[leg.origin], this.zones[leg.destination]];
    const arrow = [
      [1.5, 0],
      [-1.1, 1.1],
      [-0.5, 0],
      [-1.1, -1.1],
    ].map((xy) => xy.map((n) => n * this.unit));
    const spot = this.#onTheWay(leg, time);
    this.#shape(polygon(...spot, Math.atan2(v - y, u - x), arrow), ...looks);
    return spot;
  }

  #onTheWay({ origin, destination, departs, arrives }, time) {
    const [from, to] = [this.#pixel(origin), this.#pixel(destination)];
    const share = (time - departs) / (arrives - departs) || 0;
    return from.map((along, axis) => along + Math.min(1, share) * (to[axis] - along));
  }
}

const polygon = (x, y, angle, corners) => (pen) => {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const [ahead, aside] of corners)
    pen.lineTo(x + ahead * cos - aside * sin, y + ahead * sin + aside * cos);
  pen.closePath();
};

// The place of a disc that has `before` others ahead of it, around a marker of radius `inner`.
function inRings([x, y], before, radius, inner) {
  for (let out = inner && inner + radius, left = before; ; out += 2 * radius) {
    const places = Math.max(1, Math.floor((Math.PI * out) / radius));
    const angle = (TURN * left) / places - TURN / 4;
    if (left < places) return [x + out * Math.cos(angle), y + out * Math.sin(angle)];
    left -= places;
  }
}
