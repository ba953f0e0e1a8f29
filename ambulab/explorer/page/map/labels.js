// Finding room on the screen. A box is [x, y, half its width, half its height], in pixels.

const GAP = 1;
const LONGEST_NAME = 28; // letters
export const SIDES = [
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
];
const COMPASS = [...SIDES, [1, 1], [-1, 1], [1, -1], [-1, -1]];

const ruler = document.createElement("canvas").getContext("2d");
const letters = new Intl.Segmenter();

export class Room {
  constructor(size, taken) {
    Object.assign(this, { size, taken });
  }

  // How many boxes lie within `gap` of such a one.
  touching([x, y], [wide, high], gap) {
    let count = 0;
    for (const box of this.taken) {
      count +=
        Math.abs(x - box[0]) < wide + box[2] + gap && Math.abs(y - box[1]) < high + box[3] + gap;
    }
    return count;
  }

  // Takes the first of `centres` at which such a box is in view and covers nothing, if there is one.
  take(centres, [wide, high]) {
    const [width, height] = this.size;
    const isFree = ([x, y]) =>
      Math.min(x - wide, y - high, width - x - wide, height - y - high) >= 0 &&
      !this.touching([x, y], [wide, high], GAP);
    const centre = centres.find(isFree);
    if (centre) this.taken.push([...centre, wide, high]);
    return centre;
  }
}

export const around = ([x, y], [across, down], ways = COMPASS) =>
  ways.map(([dx, dy]) => [x + dx * across, y + dy * down]);

// Half the width and height of a text, in whatever script it is.
export function measure(text, font) {
  ruler.font = font;
  const box = ruler.measureText(text);
  const lines = box.fontBoundingBoxAscent + box.fontBoundingBoxDescent;
  const ink = box.actualBoundingBoxAscent + box.actualBoundingBoxDescent;
  return [box.width / 2 + 1, Math.max(lines, ink) / 2];
}

// Gives "#7" for "Fire Station #7", if most of `names` start with those words.
export function withoutCommonStart(names) {
  const startOf = (name) => name.slice(0, name.lastIndexOf(" ") + 1);
  const isCommon = (start) =>
    names.filter((name) => startOf(name) === start).length > Math.max(5, names.length / 2);
  const common = [...new Set(names.map(startOf))].find(isCommon);
  return (name) =>
    common && name.startsWith(common) ? name.slice(common.length).replace(/^\d/, "#$&") : name;
}

// Names often differ only in their ends, so the middle is left out.
export function shortened(name) {
  const parts = [...letters.segment(name)].map(({ segment }) => segment);
  if (parts.length <= LONGEST_NAME) return name;
  return [...parts.slice(0, LONGEST_NAME - 8), "\u2026", ...parts.slice(-7)].join("");
}
