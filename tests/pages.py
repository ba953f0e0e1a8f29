"""What a browser can tell of any page's layout. Each check returns its faults."""

_OVERLAPS = """() => [...document.querySelectorAll("svg, .colours")].flatMap((picture) => {
  const frame = picture.getBoundingClientRect();
  const labels = [...picture.querySelectorAll("text, span span")].map((label) => {
    const text = document.createRange();
    text.selectNodeContents(label);
    const box = (label instanceof SVGElement ? label : text).getBoundingClientRect();
    return { words: label.textContent, box };
  }).filter(({ box }) => box.width && box.height);
  const shared = (a, b) => Math.min(
    Math.min(a.right, b.right) - Math.max(a.left, b.left),
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top),
  );
  return labels.flatMap(({ words, box }, place) => [
    ...labels.slice(0, place).filter((other) => shared(box, other.box) > 0.5)
      .map((other) => `${words} covers ${other.words}`),
    ...(box.left < frame.left - 1 || box.right > frame.right + 1 ? [`${words} is cut off`] : []),
  ]);
})"""

_OVERFLOW = """() => [document.documentElement, ...document.querySelectorAll("main *")]
  .filter((part) => part instanceof HTMLElement && !part.closest(".colours"))
  .filter((part) => part.clientWidth && part.scrollWidth > part.clientWidth + 1)
  .map((part) => `${part.tagName}.${part.className}: ${part.innerText.slice(0, 40)}`)"""

# In pixels, within the margins: the width of A4, and the height of US Letter.
PAPER = {"width": 703, "height": 965}
VIEWS = {"desk": ("screen", 1280), "phone": ("screen", 390), "paper": ("print", PAPER["width"])}


def overlapping_labels(page):
    return page.evaluate(_OVERLAPS)


def sideways_overflow(page):
    return page.evaluate(_OVERFLOW)


def show_as(page, view):
    media, width = VIEWS[view]
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": PAPER["height"]})


def layout_faults(page):
    """In every view. A report's first page must also fit on one sheet."""
    faults = []
    for view in VIEWS:
        show_as(page, view)
        faults += [f"{view}: {x}" for x in overlapping_labels(page) + sideways_overflow(page)]
    for first in page.locator("#first-page").all():
        end = first.evaluate("part => part.getBoundingClientRect().bottom + scrollY")
        faults += [f"paper: the first page is {end:.0f} pixels long"] * (end > PAPER["height"])
    return faults
