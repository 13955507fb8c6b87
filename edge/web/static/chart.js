// A measure by day, over the band of its baseline. The line never crosses a missing day.

import { svg } from "./dom.js";
import { number, shortDay } from "./format.js";

const WIDTH = 360, HEIGHT = 170;
const LEFT = 42, RIGHT = WIDTH - 6, TOP = 8, BOTTOM = HEIGHT - 24;

/** Round values that span the range, none below zero. */
function ticksOver(least, most) {
  const rough = (most - least || most || 1) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.max(Math.floor(least / step), 0);
  const count = Math.max(Math.ceil(most / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, place) => (first + place) * step);
}

export function chart(label, points, baseline) {
  const levels = points.map(({ value }) => value).filter((value) => value !== null);
  const low = baseline && Math.max(baseline.low, 0);
  if (baseline) levels.push(low, baseline.high);
  const ticks = ticksOver(Math.min(...levels), Math.max(...levels));
  const slot = (RIGHT - LEFT) / points.length;
  const x = (place) => LEFT + slot * (place + 0.5);
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]);
  const across = (kind, value, x1 = LEFT) => svg("line", { class: kind, x1, x2: RIGHT, y1: y(value), y2: y(value) });

  // A baseline starts again after a change, and says nothing of the days before.
  const first = baseline ? Math.max(points.findIndex(({ date }) => date >= baseline.first), 0) : 0;
  const from = LEFT + slot * first;
  const band = baseline && [
    svg("rect", { class: "band", x: from, width: RIGHT - from, y: y(baseline.high), height: y(low) - y(baseline.high) }),
    across("usual", baseline.median, from),
  ];
  const moves = points.map(({ value }, place) =>
    value === null ? "" : `${points[place - 1]?.value == null ? "M" : "L"}${x(place)} ${y(value)}`,
  );
  const dots = points.map(({ date, value, text }, place) => {
    if (value === null) return null;
    const isOutside = baseline && place >= first && (value < low || value > baseline.high);
    const dot = { cx: x(place), cy: y(value), r: isOutside ? 3.5 : Math.min(3, slot), class: isOutside ? "outside" : "" };
    return svg("circle", dot, svg("title", {}, `${shortDay(date)}: ${text}`));
  });
  const dateAt = (place, at, anchor) =>
    svg("text", { x: at, y: HEIGHT - 4, "text-anchor": anchor }, shortDay(points.at(place).date));
  const middle = Math.floor(points.length / 2);
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    band,
    ticks.map((tick) => [
      across("rule", tick),
      svg("text", { x: LEFT - 6, y: y(tick) + 5, "text-anchor": "end" }, number(tick, 3)),
    ]),
    svg("path", { class: "line", d: moves.join("") }),
    dots,
    points.length > 1 ? [dateAt(0, LEFT, "start"), dateAt(-1, RIGHT, "end")] : dateAt(0, x(0), "middle"),
    points.length > 6 && dateAt(middle, x(middle), "middle"),
  );
}
