// Ties the plan to the map, the controls and the server.

import { slider, stationRow } from "./controls.js";
import { byId, counted, setAvailable } from "./dom.js";
import { StationMap } from "./map.js";
import { Plan } from "./plan.js";
import { Questions } from "./questions.js";

const data = JSON.parse(byId("data").textContent);
const plan = new Plan(data);
const questions = new Questions(plan);

const updates = [
  ...data.places.map((_, place) => stationRow(byId("stations").tBodies[0], plan, () => plan.siteAt(place))),
  ...data.parameters.map((_, index) => slider(plan, index)),
];
if (data.map) {
  const map = new StationMap(byId("map"), plan, () => updateSelected());
  const updateSelected = stationRow(byId("selected").tBodies[0], plan, () => plan.siteAt(map.selected));
  updates.push(() => map.update(), updateSelected);
}

function sizeInWords() {
  if (!data.stations.length) return "";
  const moves = plan.baseline ? plan.movesFrom(plan.baseline) : 0;
  const hours = data.duties.length ? `, ${plan.hours.toLocaleString("en")} hours a week` : "";
  return counted(plan.size, plan.unit) + hours + (moves ? `, ${moves} moved` : "");
}

plan.onChange = (notice) => {
  for (const update of updates) update();
  byId("notice").textContent = notice;
  byId("size").textContent = sizeInWords();
  setAvailable(byId("undo"), plan.canUndo);
  questions.predict();
};

const actions = {
  "use-baseline": () => plan.startFrom(data.baseline),
  "use-best": () => plan.startFrom(data.best),
  undo: () => plan.undo(),
  suggest: () => questions.suggest(),
  confirm: () => questions.confirm(),
  download: () => questions.download(),
};
for (const [id, action] of Object.entries(actions)) byId(id)?.addEventListener("click", action);
byId("duty")?.addEventListener("change", (event) => plan.showDuty(event.target.selectedIndex));

plan.onChange("");
