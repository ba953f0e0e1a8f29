// Which part of the map is in view. The map is in km and the screen in pixels, both with y down.

const MARGIN = 20; // pixels around the whole region, which leave room for its outermost markers
const NARROWEST_KM = 0.8;
const LEAST_DEPTH = 8; // the zoom that even a small region allows

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export class Viewport {
  size = [0, 0];
  zoom = 1;
  #fitted = 1; // pixels a km, with the whole region in view

  constructor(bounds, onChange) {
    const [west, north, east, south] = bounds;
    Object.assign(this, { bounds, onChange, extent: [east - west, south - north] });
    this.deepest = Math.max(LEAST_DEPTH, Math.max(...this.extent) / NARROWEST_KM);
  }

  get middle() {
    return this.size.map((pixels) => pixels / 2);
  }

  // The whole region is shown clear of the lowest `foot` pixels.
  resize(size, foot) {
    const [west, north, east, south] = this.bounds;
    const room = [size[0], size[1] - foot].map((pixels) => Math.max(1, pixels - 2 * MARGIN));
    this.size = size;
    this.#fitted = Math.min(room[0] / this.extent[0], room[1] / this.extent[1]);
    this.home = [(west + east) / 2, (north + south + foot / this.#fitted) / 2];
    this.#moveTo(this.zoom === 1 ? this.home : this.centre, this.zoom);
  }

  toScreen([x, y]) {
    const { centre, scale, size } = this;
    return [(x - centre[0]) * scale + size[0] / 2, (y - centre[1]) * scale + size[1] / 2];
  }

  toMap(pixel) {
    return pixel.map(
      (along, axis) => this.centre[axis] + (along - this.size[axis] / 2) / this.scale,
    );
  }

  // What lies under `pixel` stays there.
  zoomBy(factor, pixel = this.middle) {
    const [zoom, fixed] = [clamp(this.zoom * factor, 1, this.deepest), this.toMap(pixel)];
    const centre = this.centre.map(
      (km, axis) => fixed[axis] + ((km - fixed[axis]) * this.zoom) / zoom,
    );
    this.#moveTo(zoom === 1 ? this.home : centre, zoom);
  }

  panBy(pixels) {
    const centre = this.centre.map((km, axis) => km - pixels[axis] / this.scale);
    this.#moveTo(centre, this.zoom);
  }

  reset() {
    this.#moveTo(this.home, 1);
  }

  reveal(xy) {
    const isNearEdge = (along, axis) => Math.min(along, this.size[axis] - along) < MARGIN - 1;
    if (this.toScreen(xy).some(isNearEdge)) this.#moveTo(xy, this.zoom);
  }

  #moveTo(centre, zoom) {
    this.centre = centre.map((km, axis) => clamp(km, this.bounds[axis], this.bounds[axis + 2]));
    this.zoom = zoom;
    this.scale = zoom * this.#fitted;
    this.onChange();
  }
}
