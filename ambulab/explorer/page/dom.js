// Making elements. Children are nodes or plain text, so a user's names never become markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Unlike `disabled`, this lets a button keep the keyboard's focus.
export function setAvailable(button, isAvailable) {
  button.setAttribute("aria-disabled", String(!isAvailable));
}

export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

export const signed = (number) => `${number > 0 ? "+" : "\u2212"}${Math.abs(number)}`;

// A name that runs from right to left would draw the figures after it along.
export const isolated = (name) => (/[\u0590-\u08ff]/.test(name) ? `\u2068${name}\u2069` : name);

// Writing the same text again would make the browser lay the page out anew.
export function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

export function swatch(colour, shape = "") {
  const node = html("span", { class: `swatch ${shape}` });
  node.style.background = colour;
  return node;
}
