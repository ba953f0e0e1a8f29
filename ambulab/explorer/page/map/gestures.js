// Zooming, panning and picking a point: by mouse, by touch and by keyboard.

export const ARROWS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
export const ZOOM_STEP = 1.6;
const ZOOM_KEYS = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP };
const [PAN_PIXELS, FINE_PAN_PIXELS] = [40, 8];
const LEAST_DRAG = 5; // pixels; a shorter one is a click
const WHEEL_TO_DOUBLE = [300, 9, 1]; // in pixels, lines and pages

export const isShortcut = (event) => event.ctrlKey || event.metaKey || event.altKey;

// `onPick` gets a pixel.
export function listen(root, viewport, onPick) {
  const pixelOf = ({ clientX, clientY }) => {
    const { left, top } = root.getBoundingClientRect();
    return [clientX - left - root.clientLeft, clientY - top - root.clientTop];
  };
  followPointers(root, viewport, pixelOf);
  root.addEventListener("click", (event) => {
    if (!event.target.closest("button, [role=button]")) onPick(pixelOf(event));
  });
  root.addEventListener("dblclick", (event) => {
    if (!event.target.closest("button")) viewport.zoomBy(ZOOM_STEP, pixelOf(event));
  });
  const onWheel = (event) => {
    if (event.deltaY >= 0 && viewport.zoom === 1) return; // The page scrolls on past the map.
    event.preventDefault();
    viewport.zoomBy(2 ** (-event.deltaY / WHEEL_TO_DOUBLE[event.deltaMode]), pixelOf(event));
  };
  root.addEventListener("wheel", onWheel, { passive: false });
  root.addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.target !== root || isShortcut(event)) return;
    const step = event.shiftKey ? FINE_PAN_PIXELS : PAN_PIXELS;
    if (key in ARROWS) viewport.panBy(ARROWS[key].map((way) => -way * step));
    else if (key in ZOOM_KEYS) viewport.zoomBy(ZOOM_KEYS[key]);
    else if (key === "0") viewport.reset();
    else if (key === "Enter") onPick(viewport.middle);
    else return;
    event.preventDefault();
  });
}

// One pointer drags, and two pinch.
function followPointers(root, viewport, pixelOf) {
  const pointers = new Map();
  let isDragging = false;
  const grip = () => {
    const [[x, y], [u, v] = [x, y]] = pointers.values();
    return { middle: [(x + u) / 2, (y + v) / 2], width: Math.hypot(x - u, y - v) };
  };
  root.addEventListener("pointerdown", (event) => {
    if (event.isPrimary) {
      pointers.clear();
      isDragging = false;
    }
    if (!event.button && !event.target.closest("button"))
      pointers.set(event.pointerId, pixelOf(event));
  });
  root.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId) || !event.buttons) return;
    const [[x, y], [u, v]] = [pixelOf(event), pointers.get(event.pointerId)];
    if (!isDragging && Math.hypot(x - u, y - v) < LEAST_DRAG) return;
    isDragging = true;
    root.setPointerCapture(event.pointerId);
    const before = grip();
    pointers.set(event.pointerId, [x, y]);
    const { middle, width } = grip();
    viewport.panBy(middle.map((along, axis) => along - before.middle[axis]));
    if (before.width) viewport.zoomBy(width / before.width, middle);
  });
  for (const end of ["pointerup", "pointercancel"]) {
    root.addEventListener(end, (event) => pointers.delete(event.pointerId));
  }
  const dropClickAfterDrag = (event) => isDragging && event.detail && event.stopPropagation();
  root.addEventListener("click", dropClickAfterDrag, { capture: true });
}
