// An event as a row, and a result as a card. Each takes a payload of edge/web/payloads.py, which has all the words.

import { collapsible, html, swatch, table, valueList } from "./dom.js";
import { dateAndTime } from "./format.js";

const percent = (share) => `${100 * share}%`;

export function eventRow({ event, label, colour, text }) {
  return html("li", {}, html("strong", {}, swatch(colour), label), origin(event), html("p", { class: "quiet" }, text));
}

/** Null for an event that has no card. */
export function resultCard({ event, card }) {
  if (!card) return null;
  const paragraph = (text, kind = "") => text && html("p", { class: kind }, text);
  const { details } = card;
  return html(
    "article",
    { class: `card ${event.type}` },
    html("header", {}, html("h2", {}, card.title), origin(event)),
    paragraph(card.subtitle, "quiet"),
    paragraph(card.headline, "headline"),
    paragraph(card.text),
    paragraph(card.fault, "fault"),
    card.values.length > 0 && valueList(card.values, card.is_first_large),
    card.probabilities.map(probabilityBar),
    card.phases && phases(card.phases),
    paragraph(card.note, "quiet"),
    details && collapsible(details.label, () => table(details.label, details.headings, details.rows)),
    paragraph(card.notice, "quiet notice"),
  );
}

function origin(event) {
  const mark = event.simulated && [" ", html("span", { class: "tag" }, "Simulated")];
  const parts = [event.person !== event.sensor && event.person, event.sensor, dateAndTime(event.time)];
  return html("span", { class: "quiet" }, parts.filter(Boolean).join(" · "), mark);
}

function probabilityBar({ text, probability, threshold }) {
  const mark = threshold !== null && html("span", { class: "threshold", style: { left: percent(threshold) } });
  const bar = html("span", { style: { width: percent(probability) } });
  return [html("p", {}, text), html("div", { class: "probability" }, bar, mark)];
}

/** A bar to scale, and under it the same phases by number. */
function phases({ length, headings, rows }) {
  const numbered = rows.map((phase, place) => ({ ...phase, number: place + 1 }));
  const placed = numbered.filter(({ span }) => span);
  const pieces = placed.map(({ label, colour, number, span: [start, end] }, place) => {
    const style = { left: percent(start), width: percent(end - start), "--colour": colour };
    const overlaps = place > 0 && start < placed[place - 1].span[1];
    return html("span", { style, class: overlaps ? "overlaps" : "", title: label }, number);
  });
  const lines = numbered.map(({ label, colour, number, cells }) => [[swatch(colour), `${number} ${label}`], ...cells]);
  return [
    html("div", { class: "phase-bar", "aria-hidden": true }, pieces),
    html("p", { class: "scale quiet", "aria-hidden": true }, html("span", {}, "0"), html("span", {}, length)),
    table("Phases", ["Phase", ...headings], lines),
  ];
}
