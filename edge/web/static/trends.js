// One person's days: today so far, lasting changes, and a chart of each measure.

import { get } from "./api.js";
import { chart } from "./chart.js";
import { byId, collapsible, fill, html, table, valueList } from "./dom.js";
import { shortDay } from "./format.js";
import { personView } from "./people.js";

const DAY_MS = 86_400_000;

function clear() {
  fill(byId("days"));
  fill(byId("trends"));
}

async function load(choice) {
  const { days, display: { today, changes, charts } } = await get("days", choice);
  const drawn = charts.filter(({ points }) => points.some(Boolean));
  return () => {
    const none = html("p", { class: "card" }, "No whole day yet. Trends begin the day after a sensor is first worn.");
    fill(byId("days"), changes.map(changeCard), today && todayCard(today));
    fill(byId("trends"), drawn.length ? drawn.map((trend) => trendCard(trend, days)) : none);
  };
}

const todayCard = (values) => html("section", { class: "card" }, html("h2", {}, "Today so far"), valueList(values));

const changeCard = ({ heading, since, range }) =>
  html(
    "section",
    { class: "card change" },
    html("h2", {}, `${heading} since ${shortDay(since)}`),
    html("p", {}, `${range}: a lasting shift, beyond this person's day-to-day spread.`),
  );

/** A point for every date from the first day to the last. Its value is null where there is none. */
function byDate(days, points) {
  const known = new Map(days.map((day, place) => [day.date, points[place]]));
  const all = [];
  for (let time = Date.parse(days[0].date); time <= Date.parse(days.at(-1).date); time += DAY_MS) {
    const date = new Date(time).toISOString().slice(0, 10);
    all.push({ date, value: null, text: "missing", ...known.get(date) });
  }
  return all;
}

function trendCard({ label, unit, points, baseline, note }, days) {
  const dated = byDate(days, points);
  const last = dated.findLast(({ value }) => value !== null);
  const rows = dated.map(({ date, text }) => [shortDay(date), text]).reverse();
  return html(
    "section",
    { class: "card trend" },
    html("h2", {}, label, " ", html("span", { class: "quiet" }, unit)),
    html("p", {}, html("span", { class: "headline" }, last.text), ` on ${shortDay(last.date)}`),
    chart(`${label} by day. The same values follow as a table.`, dated, baseline),
    note && html("p", { class: "quiet" }, note),
    collapsible("As a table", () => table(label, ["Day", unit], rows)),
  );
}

export const { open } = personView(byId("trends-choice"), byId("trends-fault"), clear, load);
