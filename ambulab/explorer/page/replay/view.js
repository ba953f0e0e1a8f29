// Ties a day to its map, its clock and its panel.

import { byId, setAvailable, setText, svg } from "../dom.js";
import { Mark } from "../map/marks.js";
import { MapView } from "../map/view.js";
import { Day } from "./day.js";
import { Painter } from "./painter.js";
import { Panel } from "./panel.js";
import { Player } from "./player.js";
import { drawTimeline } from "./timeline.js";

const PANEL_MILLISECONDS = 200; // figures that change any faster cannot be read
const WITHIN_PIXELS = 18;
const RING_OF_CREWS = 13; // pixels
const MANY_STATIONS = 60;

export class Replay {
  player = new Player(() => this.#show());
  #stations = new Map();
  #followed = {};
  #panelShown = 0;

  constructor(map) {
    this.map = map;
    this.view = new MapView(byId("replay-map"), map);
    this.painter = new Painter(this.view.viewport, map.zones.xy);
    this.view.ground.node.after(this.painter.under);
    this.view.buttons.before(this.painter.over);
    for (const hospital of this.view.hospitals.values()) hospital.nameGap = RING_OF_CREWS;
    this.view.onLayOut = () => this.day && this.#show();
    this.view.onPick = (pixel) => this.#followNearest(pixel);
    byId("follow").addEventListener("change", ({ target }) =>
      this.#follow(target.value ? { vehicle: Number(target.value) } : {}),
    );
    byId("next-late").addEventListener("click", () => this.#showNextLate());
  }

  load(data) {
    this.day = new Day(data);
    this.panel = new Panel(this.day, this.map.zones.places);
    this.#followed = {};
    this.#markStations();
    drawTimeline(this.day);
    this.player.load(this.day);
    this.view.layOut();
  }

  #markStations() {
    for (const mark of this.#stations.values()) this.view.marks.remove(mark);
    this.#stations.clear();
    const onDuty = this.day.itineraries.flat().filter(({ kind }) => kind);
    const used = new Set(onDuty.map(({ station }) => station));
    used.delete(-1);
    const isCrowded = used.size > MANY_STATIONS;
    const radius = isCrowded ? 8 : 10;
    const options = { radius, rank: 3, nameRank: 3, namedFromZoom: isCrowded ? 2 : 1 };
    for (const station of used) {
      const { label, zone } = this.day.stations[station];
      const disc = svg("circle", { class: "disc", r: radius });
      const number = svg("text", { class: "vehicles" });
      const pin = svg("g", { class: "station" }, svg("title", {}, label), disc, number);
      const mark = this.view.marks.add(new Mark(this.map.zones.xy[zone], pin, options));
      this.#stations.set(station, mark.name(this.view.shortName(label), "station"));
    }
  }

  #show() {
    const { day, player } = this;
    const moment = day.at(player.time);
    if (this.#followed.call?.time > moment.time) this.#followed = {};
    const free = moment.legs.filter(({ activity }) => activity === "ready");
    for (const [station, { pin }] of this.#stations) {
      const count = free.filter((leg) => leg.station === station).length;
      pin.classList.toggle("empty", !count);
      setText(pin.lastChild, count || "");
    }
    if (this.view.viewport.size[0])
      this.painter.paint(day, moment, (leg) => this.#markerOf(leg), this.#followed);
    setText(byId("clock"), `${day.weekday} ${day.clock(player.time)}`);
    if (player.isPlaying && performance.now() - this.#panelShown < PANEL_MILLISECONDS) return;
    this.#panelShown = performance.now();
    this.panel.show(moment, this.#followed);
    setAvailable(byId("next-late"), Boolean(this.#nextLate()));
  }

  // The pixel of the station or the hospital at which a leg may be spent.
  #markerOf({ station, origin }) {
    return this.#stations.get(station)?.at ?? this.view.hospitals.get(origin)?.at;
  }

  #follow(followed) {
    this.#followed = followed;
    byId("follow").value = followed.vehicle ?? "";
    this.#show();
    const spot = this.painter.spots[followed.vehicle];
    if (spot) this.view.viewport.reveal(this.view.viewport.toMap(spot));
  }

  #followNearest([x, y]) {
    const apart = this.painter.spots.map((spot) =>
      spot ? Math.hypot(spot[0] - x, spot[1] - y) : Infinity,
    );
    const least = Math.min(...apart);
    this.#follow(least <= WITHIN_PIXELS ? { vehicle: apart.indexOf(least) } : {});
  }

  #nextLate() {
    return this.day.calls.find(({ late, time }) => late && time > this.player.time);
  }

  #showNextLate() {
    const call = this.#nextLate();
    if (!call) return;
    this.player.seek(call.time);
    this.#follow({ call });
    this.view.viewport.reveal(this.map.zones.xy[call.zone]);
  }
}
