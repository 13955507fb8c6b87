// The page is built only of nodes, never of markup, so a name can be nothing but text.

const LONGEST_SYMBOL = " m²/s⁴".length;

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") for (const rule of Object.entries(value)) node.style.setProperty(...rule);
    else node.setAttribute(name, value);
  }
  return fill(node, ...children);
}

/** Replaces a node's children, skipping any that are null or false. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Writes only a change, since a screen reader repeats whatever is written again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Replaces a list's options, keeping the choice if it is still there. */
export function setOptions(select, options) {
  const chosen = select.selectedOptions[0]?.value;
  fill(select, options);
  if ([...select.options].some((option) => option.value === chosen)) select.value = chosen;
}

export const option = (value, label = value) => html("option", { value }, label);

export const swatch = (colour) => html("span", { class: "swatch", style: { "--colour": colour } });

/** Pairs of a label and a value. Those with no value are left out. */
export const measureList = (pairs) =>
  html(
    "dl",
    { class: "measures" },
    pairs.map(([label, value]) => value != null && html("div", {}, html("dt", {}, label), html("dd", {}, value))),
  );

/** The gateway's formatted values. A long unit is set smaller, so that it stays beside its number. */
export const valueList = (values, isFirstLarge = false) =>
  measureList(
    values.map(({ label, value, unit }, place) => {
      const parts = [value, unit.length > LONGEST_SYMBOL ? html("small", {}, unit) : unit];
      return [label, isFirstLarge && place === 0 ? html("span", { class: "headline" }, parts) : parts];
    }),
  );

export function table(label, headings, rows) {
  const head = html("tr", {}, headings.map((heading) => html("th", { scope: "col" }, heading)));
  const body = rows.map(([first, ...cells]) =>
    html("tr", {}, html("th", { scope: "row" }, first), cells.map((cell) => html("td", {}, cell ?? "–"))),
  );
  const whole = html("table", { "aria-label": label }, html("thead", {}, head), html("tbody", {}, body));
  return html("div", { class: "scrolls" }, whole);
}

/** A section that opens on a click, and calls `content` only then. */
export function collapsible(label, content) {
  const details = html("details", {}, html("summary", {}, label));
  details.addEventListener("toggle", () => details.append(content()), { once: true });
  return details;
}
