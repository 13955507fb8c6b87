// An event as a row, and a test or a score as a card. Each takes `{event, summary}`, as the gateway tells it.

import { folded, html, measureList, swatch, table } from "./dom.js";
import { amount, colour, moment, number, sentence, spelt, title } from "./words.js";

const NOTICE = "Kinegate is research software, not a medical device: a model's output is not a diagnosis.";
const HEADLINES = [
  "steps", "cadence_spm", "speed_mps", "turn_duration_s", "turn_peak_turn_rate_dps",
  "sway_rms_mps2", "sway_path_rate_mps3", "ellipse_area_m2ps4",
  "tremor_hz", "tremor_amplitude_cm", "tremor_rotation_deg", "tremor_constancy_pct",
  "repetitions", "rate_hz", "amplitude_deg", "peak_speed_dps", "decrement_pct", "rhythm_cv_pct", "hesitations",
];
const CARDS = new Map(Object.entries({
  tug: tugCard, trial: trialCard, hand_task: handCard, score: scoreCard, comparison: comparisonCard,
}));
// By kind: its heading, and how a value reads if not in the measure's own unit.
const COMPARISONS = new Map(Object.entries({
  mean: ["Mean of two trials"],
  difference: ["Second trial less the first", (value, name) => signed(value, amount(name, value))],
  romberg_ratio: ["Romberg ratio", (value) => `×${number(value, 2, 2)}`],
  dual_task_cost_pct: ["Dual-task cost", (value) => signed(value, `${number(value, 1, 1)}%`)],
}));

/** Undefined for an event that is no result. */
export const resultCard = ({ event }) => CARDS.get(event.type)?.(event);

export function eventRow({ event, summary }) {
  const text = event.type === "quality" ? event.message : sentence(spelt(summary));
  const name = html("strong", {}, swatch(colour(event.type)), title(event.type));
  const caveat = event.type === "freeze" ? " (a research measure, not a diagnosis)" : "";
  return html("li", {}, name, origin(event), html("p", { class: "quiet" }, text, caveat));
}

function origin(event) {
  const mark = event.simulated && [" ", html("span", { class: "tag" }, "Simulated")];
  const parts = [event.person !== event.sensor && event.person, event.sensor, moment(event.time)];
  return html("span", { class: "quiet" }, parts.filter(Boolean).join(" · "), mark);
}

const card = (event, name, ...parts) =>
  html("article", { class: `card ${event.type}` }, html("header", {}, html("h2", {}, name), origin(event)), parts);

const headline = (text) => html("p", { class: "headline" }, text);
const sided = (name, side) => title(name) + (side ? `, ${side} hand` : "");
const signed = (value, text) => (value > 0 ? "+" : "") + text;
const percent = (share) => `${100 * share}%`;
const pairs = (measures, names) => names.map((name) => [title(name), amount(name, measures[name])]);

function tugCard(event) {
  const time = ["Time", html("span", { class: "headline" }, amount("s", event.duration_s))];
  return card(event, title("tug"), measureList([time, ...pairs(event, HEADLINES)]), phases(event, event.phases));
}

function trialCard(event) {
  const name = sided(event.test, event.side);
  if (event.missing.length) {
    return card(event, name, html("p", { class: "fault" }, `Not counted: ${event.missing.join("; ")}.`));
  }
  const isOfHand = "tremor_constancy_pct" in event.measures;
  const known = pairs(event.measures, Object.keys(event.measures)).filter(([, value]) => value !== null);
  return card(
    event,
    name,
    measureList(isOfHand ? handPairs(event.measures) : pairs(event.measures, ["duration_s", ...HEADLINES])),
    event.segments.length > 1 && phases(event, event.segments),
    folded("All measures", () => table(name, ["Measure", "Value"], known)),
  );
}

function comparisonCard({ kind, tests, side, measures, ...event }) {
  const [name, worded] = COMPARISONS.get(kind) ?? [title(kind)];
  const known = ["duration_s", ...HEADLINES].filter((each) => measures[each] != null);
  const values = worded ? known.map((each) => [title(each), worded(measures[each], each)]) : pairs(measures, known);
  const what = html("p", { class: "quiet" }, tests.map((test) => sided(test, side)).reverse().join(" against "));
  const judged = Object.keys(event.beyond_noise ?? {});
  const changed = judged.filter((each) => event.beyond_noise[each]).map(title).join(", ") || "none";
  const noise = judged.length > 0 && html("p", { class: "quiet" }, `Beyond noise, of ${judged.length} judged: ${changed}.`);
  return card(event, name, what, measureList(values), noise);
}

/** With no tremor it says so, in place of a constancy of 0%. */
function handPairs(measures) {
  if (measures.tremor_hz != null) return pairs(measures, HEADLINES);
  const names = HEADLINES.filter((name) => !name.startsWith("tremor"));
  return [...pairs(measures, names), ["Tremor", measures.tremor_constancy_pct == null ? "Unknown" : "None"]];
}

function handCard(event) {
  const guess = event.probability != null && `Recognised by a model, with probability ${number(event.probability, 2)}.`;
  const measures = measureList(handPairs(event));
  return card(event, sided(event.task, event.side), measures, guess && html("p", { class: "quiet" }, guess));
}

function scoreCard(event) {
  const notice = html("p", { class: "quiet notice" }, NOTICE);
  const name = `Score: ${event.model}`;
  if (event.abstained) return card(event, name, headline("No score"), html("p", {}, sentence(event.abstained)), notice);
  const chances = event.positive ? { [event.positive]: event.probability } : (event.probabilities ?? {});
  const bars = Object.entries(chances).map(([label, chance]) => {
    const limit = event.threshold == null ? "" : `, against a threshold of ${number(event.threshold, 2, 2)}`;
    const mark = limit !== "" && html("span", { class: "threshold", style: { left: percent(event.threshold) } });
    return [
      html("p", {}, `Probability of ${spelt(label)}: ${number(chance, 2, 2)}${limit}`),
      html("div", { class: "chance" }, html("span", { style: { width: percent(chance) } }), mark),
    ];
  });
  const rows = event.influences.map(({ feature, value, typical, effect }) => [
    feature, value.toPrecision(3), typical.toPrecision(3), (effect > 0 ? "+" : "") + effect.toFixed(2),
  ]);
  const why = () => table("What weighed most", ["Feature", "Value", "Typical", "Effect"], rows);
  const verdict = event.label == null ? `Estimate: ${number(event.value, 2)}` : `Most like the “${spelt(event.label)}” group`;
  return card(event, name, headline(verdict), bars, rows.length > 0 && folded("What weighed most", why), notice);
}

/** A bar to scale, and under it the same phases by number. */
function phases(event, all) {
  const placed = all.filter((phase) => phase.start_s !== null && phase.end_s !== null);
  const start = Math.min(event.start_s, ...placed.map((phase) => phase.start_s));
  const length = Math.max(event.end_s, ...placed.map((phase) => phase.end_s)) - start;
  const pieces = placed.map((phase, place) => {
    const style = {
      left: percent((phase.start_s - start) / length),
      width: percent((phase.end_s - phase.start_s) / length),
      "--colour": colour(phase.name),
    };
    const overlaps = place > 0 && phase.start_s < placed[place - 1].end_s;
    return html("span", { style, class: overlaps ? "overlaps" : "", title: title(phase.name) }, all.indexOf(phase) + 1);
  });
  const rows = all.map((phase, place) => [
    [swatch(colour(phase.name)), `${place + 1} ${title(phase.name)}`],
    amount("s", phase.duration_s),
    phase.steps || null,
    amount("deg", phase.angle_deg == null ? phase.trunk_range_deg : Math.abs(phase.angle_deg)),
    amount("dps", phase.angle_deg == null ? phase.peak_tilt_rate_dps : phase.peak_turn_rate_dps),
  ]);
  return [
    html("div", { class: "phase-bar", "aria-hidden": true }, pieces),
    html("p", { class: "scale quiet", "aria-hidden": true }, html("span", {}, "0"), html("span", {}, amount("s", length))),
    table("Phases", ["Phase", "Time", "Steps", "Angle", "Peak"], rows),
  ];
}
