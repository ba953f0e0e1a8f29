// Ties the plan to the map, the controls and the server.

import { byId, counted, html, setAvailable, setText } from "../dom.js";
import { drawDutyChart } from "./duty-chart.js";
import { KeptPlans } from "./kept.js";
import { Plan } from "./plan.js";
import { Questions } from "./questions.js";
import { Replaying } from "./replaying.js";
import { Selection } from "./selection.js";
import { Shading, zoneInWords } from "./shading.js";
import { ShiftTable } from "./shifts.js";
import { slider } from "./sliders.js";
import { stationList } from "./station-list.js";
import { StationMap } from "./station-map.js";
import { changesInWords, sizeInWords } from "./wording.js";

const data = JSON.parse(byId("data").textContent);
const plan = new Plan(data);
const questions = new Questions(plan);
const keptPlans = new KeptPlans(plan);

const afterEdit = data.parameters.map((_, index) => slider(plan, index));
const afterAnswer = [showSize];

// The moves are counted by the server, as they are for the report.
function showSize() {
  const answer = questions.predicted;
  setText(byId("size"), sizeInWords(plan, answer));
  const title = answer?.moves ? counted(answer.moves, "move") : "Changes";
  setText(byId("changes-title"), `${title} from today`);
}

function addMap() {
  const selection = new Selection(plan);
  const map = new StationMap(byId("map"), plan, selection);
  const shading = new Shading(map.view.ground, data);
  selection.describeZone = (zone) => zoneInWords(questions.simulated?.zones, zone);
  selection.onChange = () => [selection, map].forEach((part) => part.update());
  questions.needsZones = () => shading.by !== "demand";
  byId("station").addEventListener("change", () => map.reveal());
  byId("shade")?.addEventListener("change", () => questions.update());
  afterEdit.push(selection.onChange);
  afterAnswer.push(
    () => shading.update(questions.simulated?.zones),
    () => selection.update(),
  );
}

function addShiftsAndReplay() {
  const shifts = new ShiftTable(plan);
  afterEdit.push(() => shifts.update());
  afterAnswer.push(() => questions.predicted && drawDutyChart(questions.predicted.byHour, data));
  new Replaying(plan);
}

// Plans that stand side by side are simulated on the same calls, where that can be done.
function keep() {
  const say = (text) => setText(byId("outcome"), text);
  const store = (answer) => say(keptPlans.obstacle ?? `Kept below, as ${keptPlans.keep(answer)}.`);
  if (keptPlans.obstacle) say(keptPlans.obstacle);
  else if (data.canConfirm) questions.confirm(store);
  else if (questions.predicted) store(questions.predicted);
}

if (data.map) addMap();
else if (data.stations.length) afterEdit.push(stationList(byId("stations"), plan));
if (data.isSimulated) addShiftsAndReplay();

questions.onAnswer = () => afterAnswer.forEach((update) => update());
plan.onChange = (notice) => {
  setText(byId("notice"), notice);
  setText(byId("outcome"), "");
  questions.update();
  for (const update of afterEdit) update();
  const changes = changesInWords(plan);
  byId("changes").replaceChildren(...changes.map((text) => html("li", {}, text)));
  byId("changed").hidden = !changes.length;
  setAvailable(byId("undo"), plan.canUndo);
};

const actions = {
  "use-today": () => plan.startFrom(data.today),
  "use-best": () => plan.startFrom(data.best),
  undo: () => plan.undo(),
  suggest: () => questions.suggest(),
  confirm: () => questions.confirm(),
  download: () => questions.download(),
  keep,
};
for (const [id, action] of Object.entries(actions)) byId(id)?.addEventListener("click", action);

plan.onChange("");
