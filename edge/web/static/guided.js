// The guided tests' view. The gateway runs the test, so every open page shows the same, and a reload loses nothing.

import { post } from "./api.js";
import { eventRow, resultCard } from "./cards.js";
import { byId, fill, html, option, setOptions, setText } from "./dom.js";
import { upperFirst } from "./format.js";

const CUES = {
  countdown: "Get ready", recording: "Go", measuring: "Measuring…",
  failed: "That did not count", done: "Done", cancelled: "Cancelled",
};
const BUTTONS = {
  retry: ["recording", "failed", "done"],
  skip: ["countdown", "recording", "failed"],
  cancel: ["countdown", "recording", "measuring", "failed"],
};
// Someone who walks away, or has their eyes closed, cannot see the page.
const TONES_HZ = { recording: 880, measuring: 587, failed: 220 };
const SOMEONE_ELSE = "";

const form = byId("choice");
const fields = form.elements;
let tests = [], titles = {}, instructions = {}, postures = [], state = { phase: "idle" }, sound;

const isUnderWay = ({ phase }) => BUTTONS.cancel.includes(phase);

export function offerTests(hello) {
  ({ tests, titles, instructions, postures } = hello);
  const group = (label, choices) =>
    choices.length > 0 && html("optgroup", { label }, choices.map((choice) => option(choice.name, choice.title)));
  const batteries = tests.filter((choice) => choice.tests.length > 1);
  const singles = tests.filter((choice) => choice.tests.length === 1);
  setOptions(fields.test, [group("Single tests", singles), group("Batteries", batteries)]);
  const ticked = new FormData(form).getAll("sensors");
  const box = (value) =>
    Object.assign(html("input", { type: "checkbox", name: "sensors", value }), { checked: ticked.includes(value) });
  fill(byId("worn"), hello.sensors.map((name) => html("label", { class: "tick" }, box(name), name)));
}

export function show(next) {
  const before = state;
  state = next;
  setOptions(fields.person, [state.people.map((name) => option(name)), option(SOMEONE_ELSE, "Someone else…")]);
  // After a reload, a guest's next test must not fall to the first name in the list.
  if (!before.people && state.people.includes(state.person)) fields.person.value = state.person;
  showChoice();
  const hadFocus = byId("tests-view").contains(document.activeElement);
  form.hidden = isUnderWay(state);
  byId("stage").hidden = state.phase === "idle";
  const place = state.steps > 1 ? ` · test ${state.step} of ${state.steps}` : "";
  setText(byId("stage-place"), (state.person ?? "") + place);
  setText(byId("stage-title"), state.title ?? "");
  setText(byId("instructions"), isUnderWay(state) ? state.instructions : "");
  setText(byId("cue"), CUES[state.phase] ?? "");
  byId("cue").classList.toggle("failed", state.phase === "failed");
  setText(byId("seconds"), String(state.seconds_left ?? ""));
  const isWatching = state.phase === "recording" && state.seconds_left === null;
  const outcome = state.phase === "recording" || state.outcome === "Cancelled." ? "" : (state.outcome ?? "");
  const advice = postures.includes(state.test) ? "Stay like this." : "When you have finished, keep still.";
  setText(byId("reason"), isWatching ? `${advice} The gateway sees the end by itself.` : outcome);
  for (const [action, phases] of Object.entries(BUTTONS)) byId(action).hidden = !phases.includes(state.phase);
  byId("skip").hidden ||= state.steps < 2;

  if (state.phase === before.phase && state.step === before.step) return;
  if (hadFocus && !document.activeElement.offsetParent) byId("stage").focus({ preventScroll: true });
  if (state.phase !== "idle") byId("stage").scrollIntoView({ block: isUnderWay(state) ? "start" : "nearest" });
  if (TONES_HZ[state.phase]) beep(TONES_HZ[state.phase]);
}

/** One more result, or null to begin afresh. */
export function showOutcome(payload) {
  if (!payload) return fill(byId("outcome"));
  byId("outcome").prepend(resultCard(payload) ?? html("ol", { class: "card events" }, eventRow(payload)));
}

function showChoice() {
  fields.other.required = fields.person.value === SOMEONE_ELSE;
  fields.other.parentElement.hidden = !fields.other.required;
  const names = tests.find((choice) => choice.name === fields.test.value)?.tests ?? [];
  const inTurn = `In turn: ${names.map((name) => titles[name]).join("; ")}.`;
  setText(byId("preview"), names.length > 1 ? inTurn : (instructions[names[0]] ?? ""));
}

function beep(frequency) {
  if (!sound || !fields.sound.checked) return;
  const tone = new OscillatorNode(sound, { frequency });
  tone.connect(new GainNode(sound, { gain: 0.3 })).connect(sound.destination);
  tone.start();
  tone.stop(sound.currentTime + 0.4);
}

async function command(action, body) {
  sound ??= new AudioContext(); // A browser allows this only after a press.
  setText(byId("refusal"), "");
  const reply = await post(`guide/${action}`, body).catch((error) => ({ reason: error.message }));
  setText(byId("refusal"), upperFirst(reply.reason ?? ""));
  if (reply.reason) byId("refusal").scrollIntoView({ block: "nearest" });
}

form.onchange = ({ target }) => {
  // One person's details must never be recorded as the next one's.
  if (target === fields.person || target === fields.other) {
    for (const name of ["age", "sex", "height_m", "diagnosis"]) fields[name].value = "";
  }
  showChoice();
};
form.onsubmit = (event) => {
  event.preventDefault();
  const numberIn = (name) => (fields[name].value ? fields[name].valueAsNumber : undefined);
  const sensors = new FormData(form).getAll("sensors");
  command("start", {
    sensors: sensors.length ? sensors : undefined,
    person: fields.person.value || fields.other.value,
    test: fields.test.value,
    countdown_s: numberIn("countdown_s"),
    age: numberIn("age"),
    height_m: numberIn("height_m"),
    sex: fields.sex.value || undefined,
    outcomes: fields.diagnosis.value.trim() ? { diagnosis: fields.diagnosis.value } : {},
  });
};
for (const action of Object.keys(BUTTONS)) byId(action).onclick = () => command(action);
