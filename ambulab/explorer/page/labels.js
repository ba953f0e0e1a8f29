// Keeping the map's markers and names out of each other's way.

// In the markers' own units.
const RADIUS = 13;
const LETTER_WIDTH = 7;
const HALF_LINE = 7;

export function leastGap(points) {
  const gapsAfter = ([x, y], index) =>
    points.slice(index + 1).map(([u, v]) => Math.hypot(x - u, y - v));
  return Math.min(...points.map((point, index) => Math.min(...gapsAfter(point, index))));
}

// Each name goes on a side where it covers nothing. With no such side it is marked as crowded.
export function placeNames(markers, centres) {
  const taken = centres.flatMap(([x, y]) => [
    [x, y, RADIUS, RADIUS],
    [x + RADIUS + 2, y - RADIUS, 8, 5], // the difference from the baseline
  ]);
  markers.forEach((marker, site) => {
    const [name, [x, y]] = [marker.querySelector(".name"), centres[site]];
    const reach = (name.textContent.length * LETTER_WIDTH) / 2;
    const [aside, below] = [reach + RADIUS + 2, HALF_LINE + RADIUS + 2];
    const sides = [[0, below], [-aside, 0], [aside, 2], [0, -below - 4]];
    const covers = ([dx, dy], [u, v, wide, high]) =>
      Math.abs(x + dx - u) < reach + wide && Math.abs(y + dy - v) < HALF_LINE + high;
    const free = sides.find((side) => !taken.some((box) => covers(side, box)));
    const [dx, dy] = free ?? sides[0];
    if (free) taken.push([x + dx, y + dy, reach, HALF_LINE]);
    marker.classList.toggle("crowded", !free);
    name.setAttribute("x", dx);
    name.setAttribute("y", dy);
  });
}
