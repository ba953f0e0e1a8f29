// Starts the replay as a page of its own.

import { byId } from "../dom.js";
import { Replay } from "./view.js";

const { map, day } = JSON.parse(byId("data").textContent);
new Replay(map).load(day);
