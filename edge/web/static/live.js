// The live view: each sensor with its trace, the latest results, and the latest events.

import { eventRow, resultCard } from "./cards.js";
import { byId, fill, html, measureList, setText, swatch } from "./dom.js";
import { number, upperFirst } from "./format.js";
import { Trace } from "./trace.js";

const SHOWN_EVENTS = 8;
const SHOWN_RESULTS = 6;
const GOOD_SIGNAL_DBM = -70;
const WEAK_SIGNAL_DBM = -85; // Within about 10 dB of what a receiver can hear, where a turn of the body loses packets.
const HIGH_LOSS_PCT = 5;

const sensors = new Map();
const results = new Map(); // The newest card of each kind, oldest first.
let lanes = [];

export function reset(traceLanes) {
  lanes = traceLanes;
  sensors.clear();
  results.clear();
  for (const id of ["sensors", "results", "events"]) fill(byId(id));
}

export function showSensors(states) {
  for (const state of states) {
    if (!sensors.has(state.name)) sensors.set(state.name, addSensor(state));
    const { wearer, link, figures } = sensors.get(state.name);
    setText(wearer, state.person === state.name ? "" : ` · ${state.person}`);
    setText(link, state.connected ? "Connected" : "Not connected");
    link.classList.toggle("connected", state.connected);
    fill(figures, health(state));
  }
}

export function showRows({ sensor, rows }) {
  sensors.get(sensor)?.trace.addRows(rows);
}

export function showEvent(payload) {
  const { event } = payload;
  sensors.get(event.sensor)?.trace.addEvent(payload);
  if (!payload.is_listed) return;
  if (event.type === "trial" && !event.missing.length) return; // Its movements or hand task show the same.
  byId("events").prepend(eventRow(payload));
  byId("events").children[SHOWN_EVENTS]?.remove();
  if (!payload.is_card_live) return;
  const card = resultCard(payload);
  const kindOf = (type, title) => JSON.stringify([event.sensor, event.person ?? event.sensor, type, title]);
  const kind = kindOf(event.type, event.type === "fall_outcome" ? null : payload.card.title);
  if (event.type === "fall") dropResult(kindOf("fall_outcome", null)); // That was news of an earlier fall.
  dropResult(kind);
  results.set(kind, card);
  byId("results").prepend(card);
  if (results.size > SHOWN_RESULTS) dropResult(results.keys().next().value);
}

function dropResult(kind) {
  results.get(kind)?.remove();
  results.delete(kind);
}

function addSensor({ name, placement, side }) {
  const wearer = html("span");
  const link = html("span", { class: "state" });
  const figures = html("div");
  const trace = new Trace(html("canvas", { role: "img" }), html("p", { class: "key quiet" }), lanes);
  const pause = html("button", { type: "button", "aria-pressed": false, "aria-label": `Pause ${name}` }, "Pause");
  pause.onclick = () => {
    pause.ariaPressed = trace.isPaused = !trace.isPaused;
    trace.redraw();
  };
  const place = upperFirst((side ? `${side} ${placement}` : placement).replaceAll("_", " "));
  const heading = html("h2", {}, name, " ", html("span", { class: "quiet" }, place, wearer));
  const axes = [..."xyz"].map((axis) => html("span", {}, swatch(`var(--${axis})`), axis));
  const key = html("div", {}, html("p", { class: "key quiet" }, "Sensor axes", axes), trace.key);
  const parts = [html("header", {}, heading, link), figures, trace.canvas, html("footer", {}, key, pause)];
  byId("sensors").append(html("section", { class: "card sensor" }, parts));
  return { wearer, link, figures, trace };
}

function health({ battery_pct, battery_low, rssi_dbm, loss_pct, rate_hz }) {
  const figure = (value, text, isLow) => (value == null ? "–" : html("span", { class: isLow ? "low" : "" }, text()));
  const strength = rssi_dbm >= GOOD_SIGNAL_DBM ? "Good" : rssi_dbm >= WEAK_SIGNAL_DBM ? "Fair" : "Weak";
  const signal = () => [strength, " ", html("span", { class: "quiet" }, `${rssi_dbm}\u00a0dBm`.replace("-", "−"))];
  return measureList([
    ["Battery", figure(battery_pct, () => `${battery_pct}%${battery_low ? ", low" : ""}`, battery_low)],
    ["Signal", figure(rssi_dbm, signal, strength === "Weak")],
    ["Loss", figure(loss_pct, () => `${number(loss_pct, 1)}%`, loss_pct >= HIGH_LOSS_PCT)],
    ["Rate", figure(rate_hz, () => `${number(rate_hz, 0)} Hz`)],
  ]);
}
