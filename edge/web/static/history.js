// One person's past events, newest first, under their dates.

import { get } from "./api.js";
import { eventRow, resultCard } from "./cards.js";
import { byId, fill, html, option, setOptions } from "./dom.js";
import { longDay } from "./format.js";
import { personView } from "./people.js";

const PAGE_EVENTS = 30;
const SAME_START_MS = 2000;
const ROUNDING_MS = 2; // A browser cuts a time to the millisecond, and the database rounds it.

const list = byId("past");
const shown = new Set();
let oldest;

export function offerFilters(filters) {
  const choices = filters.map(({ label, types }) => option(types.join(), label));
  setOptions(byId("history-choice").elements.types, [choices, option("", "Everything")]);
}

function clear() {
  shown.clear();
  oldest = undefined;
  fill(list);
  byId("older").hidden = true;
}

async function load(choice) {
  // Events can share a time, so a page begins just after the last one, and leaves out what is already shown.
  const before = oldest?.time ? { before: new Date(Date.parse(oldest.time) + ROUNDING_MS).toISOString() } : {};
  const page = await get("events", { ...choice, ...before, limit: PAGE_EVENTS });
  return () => {
    const fresh = page.filter(({ event }) => !shown.has(event.id));
    fresh.filter(({ event }) => !page.some((other) => isTrialOf(other.event, event))).forEach(add);
    if (!shown.size) list.append(html("p", { class: "card" }, "Nothing of this kind has been recorded."));
    byId("older").hidden = page.length < PAGE_EVENTS || !fresh.length;
  };
}

/** A named test is stored twice, as a `trial` and as the movement itself. Only the trial is shown. */
const isTrialOf = (trial, event) =>
  trial.type === "trial" &&
  !trial.missing.length &&
  ["tug", "hand_task"].includes(event.type) &&
  trial.sensor === event.sensor &&
  Math.abs(Date.parse(trial.time) - Date.parse(event.time)) < SAME_START_MS;

function add(payload) {
  const { event } = payload;
  if (!oldest || longDay(oldest.time) !== longDay(event.time)) list.append(html("h2", {}, longDay(event.time)));
  shown.add(event.id);
  oldest = event;
  const card = resultCard(payload);
  if (card) return list.append(card);
  if (!list.lastChild.matches("ol")) list.append(html("ol", { class: "card events" }));
  list.lastChild.append(eventRow(payload));
}

export const { open, more } = personView(byId("history-choice"), byId("history-fault"), clear, load);
byId("older").onclick = more;
