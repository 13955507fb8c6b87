// One sensor's signal, with its events drawn where they happened.

import { fill, html, swatch } from "./dom.js";

const WINDOW_S = 40;
const GAP_S = 0.5; // The gateway bridges nothing longer, so neither does the line.
const AXES = ["--x", "--y", "--z"];
// Each scale doubles from its least, so that it seldom jumps and a still sensor's noise stays flat.
const PANELS = [
  { label: "Acceleration", unit: "m/s²", column: 1, least: 2 },
  { label: "Rotation", unit: "°/s", column: 4, least: 30 },
];
const LANE_REM = 1.35;
const LEAST_BAND_PX = 2; // An event may have no length.

export class Trace {
  rows = []; // Unix time, then six channels.
  events = [];
  isPaused = false;

  /**
   * `key` names the colours, since a short event has no room for its name.
   * `lanes` are the rows of bands, each with its types of event. A later type is drawn on top.
   */
  constructor(canvas, key, lanes) {
    this.lanes = lanes;
    this.canvas = canvas;
    this.key = key;
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  addRows(rows) {
    if (!rows.length) return;
    const now = rows.at(-1)[0];
    this.rows = [...this.rows.filter(([time]) => time >= now - WINDOW_S && time < rows[0][0]), ...rows];
    this.events = this.events.filter((event) => event.end >= now - WINDOW_S);
    this.redraw();
  }

  addEvent({ event, band, colour }) {
    if (!event.time || !band) return;
    const zero = Date.parse(event.time) / 1000 - event.start_s;
    const lane = this.lanes.findIndex(({ types }) => types.includes(event.type));
    const { types, shades } = this.lanes[lane];
    const [start, knownEnd] = [zero + event.start_s, zero + event.end_s];
    // What is published in parts, as an activity is, goes on until another begins.
    const comesInParts = "is_new" in event;
    const open = comesInParts && this.events.find((each) => each.lane === lane && each.end === Infinity);
    if (open && !event.is_new && start - open.knownEnd <= GAP_S) {
      open.knownEnd = knownEnd;
      return;
    }
    if (open) open.end = open.knownEnd;
    this.events.push({
      label: band, colour, lane, shades,
      layer: types.indexOf(event.type),
      start, knownEnd,
      end: comesInParts ? Infinity : knownEnd,
      steps: (event.heel_strikes_s ?? []).map((time) => zero + time),
    });
    this.events.sort((a, b) => a.lane - b.lane || a.layer - b.layer);
    this.redraw();
  }

  redraw() {
    if (this.isPaused) return;
    this.shown = { rows: this.rows, events: [...this.events] };
    this.frame ??= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.frame = null;
    const { canvas } = this;
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width) return;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const style = getComputedStyle(canvas);
    const rem = parseFloat(style.fontSize);
    const context = Object.assign(canvas.getContext("2d"), { font: `${0.8 * rem}px ${style.fontFamily}` });
    context.scale(devicePixelRatio, devicePixelRatio);
    context.textBaseline = "middle";
    const { rows = [], events = [] } = this.shown ?? {};
    const now = rows.at(-1)?.[0] ?? 0;
    const layout = {
      context, rem, width,
      cssColour: (name) => style.getPropertyValue(name),
      x: (time) => width * (1 - (now - time) / WINDOW_S),
      top: this.lanes.length * LANE_REM * rem,
      bottom: height - 1.1 * rem,
    };
    const seen = events.filter((event) => event.end > now - WINDOW_S);
    drawTimes(layout);
    seen.forEach((event, place) => drawEvent(layout, event, seen.slice(place + 1)));
    PANELS.forEach((panel, place) => drawPanel(layout, panel, place, rows));
    const kinds = new Map(seen.map(({ label, colour }) => [label, colour]));
    fill(this.key, [...kinds].map(([label, colour]) => html("span", {}, swatch(colour), label)));
    const names = [...kinds.keys()].join(", ") || "no events";
    canvas.ariaLabel = rows.length ? `The last ${WINDOW_S} seconds of movement: ${names}` : "No readings yet";
  }
}

function drawTimes({ context, rem, width, cssColour, top, bottom }) {
  for (let ago = 0; ago <= WINDOW_S; ago += 10) {
    const x = (width - 1) * (1 - ago / WINDOW_S);
    context.fillStyle = cssColour("--rule");
    context.fillRect(x, top, 1, bottom - top);
    context.fillStyle = cssColour("--quiet");
    context.textAlign = ago === 0 ? "right" : ago === WINDOW_S ? "left" : "center";
    context.fillText(ago ? `−${ago} s` : "latest", x, bottom + 0.65 * rem);
  }
  context.textAlign = "left";
}

/** `later` are the events that will be drawn on top. */
function drawEvent({ context, rem, width, x, top, bottom }, event, later) {
  const left = Math.max(x(event.start), 0);
  const length = Math.max(Math.min(x(event.end), width) - left - 1, LEAST_BAND_PX);
  const y = event.lane * LANE_REM * rem;
  context.fillStyle = event.colour;
  if (event.shades) {
    context.globalAlpha = 0.1;
    context.fillRect(left, top, length, bottom - top);
    context.globalAlpha = 1;
  }
  for (const step of event.steps) context.fillRect(x(step) - 0.75, top, 1.5, 0.3 * rem);
  context.fillRect(left, y, length, 1.2 * rem);
  context.fillStyle = "#fff";
  const covering = later.filter(({ lane, start }) => lane === event.lane && start <= event.start);
  const from = Math.max(left, ...covering.map(({ end }) => x(end)));
  const spare = left + length - from - context.measureText(event.label).width;
  if (spare > 0) context.fillText(event.label, from + Math.min(spare / 2, 0.3 * rem), y + 0.63 * rem);
}

function drawPanel({ context, rem, width, cssColour, x, top, bottom }, { label, unit, column, least }, place, rows) {
  const height = (bottom - top) / PANELS.length;
  const heading = top + place * height + 0.85 * rem;
  const reach = (height - 1.3 * rem) / 2;
  const middle = top + (place + 1) * height - reach;
  const known = rows.filter((row) => row[column] !== null);
  // Each axis is drawn about its own mean, or gravity would take most of the panel.
  const lines = AXES.map((_, offset) => {
    const mean = known.reduce((sum, row) => sum + row[column + offset], 0) / known.length;
    return known.map((row) => row[column + offset] - mean);
  });
  const peak = lines.flat().reduce((most, value) => Math.max(most, Math.abs(value)), least);
  const limit = least * 2 ** Math.ceil(Math.log2(peak / least));
  context.fillStyle = cssColour("--rule");
  context.fillRect(0, middle, width, 1);
  context.lineWidth = 1.2;
  context.lineJoin = "bevel";
  AXES.forEach((axis, offset) => {
    context.strokeStyle = cssColour(axis);
    context.beginPath();
    known.forEach(([time], index) => {
      const follows = index > 0 && time - known[index - 1][0] <= GAP_S;
      context[follows ? "lineTo" : "moveTo"](x(time), middle - (reach * lines[offset][index]) / limit);
    });
    context.stroke();
  });
  context.fillStyle = cssColour("--quiet");
  context.fillText(known.length ? `${label}, ±${limit} ${unit}` : `${label}: no readings`, 0.3 * rem, heading);
}
