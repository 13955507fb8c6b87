// Joins the views to the address bar and to the gateway's live stream.

import { byId, setText } from "./dom.js";
import * as guided from "./guided.js";
import * as past from "./history.js";
import * as live from "./live.js";
import * as trends from "./trends.js";

const SILENCE_MS = 10_000; // The gateway sends a message every second, and a dead Wi-Fi link gives no error.
const RECONNECT_MS = 2000;
const PREPARING = "Preparing for the first use on this computer. Readings are held, and measured when it is ready.";
const ON_OPENING = new Map(Object.entries({ live() {}, tests() {}, trends: trends.open, history: past.open }));

const ON_MESSAGE = {
  hello(hello) {
    setText(byId("link"), "");
    setText(byId("gateway"), hello.gateway);
    byId("simulated").hidden = !hello.simulated;
    live.reset(hello.lanes);
    past.offerFilters(hello.filters);
    guided.showOutcome(null);
    guided.offerTests(hello);
    ON_OPENING.get(viewName())();
  },
  preparing: (isPreparing) => setText(byId("preparing"), isPreparing ? PREPARING : ""),
  sensors: live.showSensors,
  trace: live.showRows,
  event: live.showEvent,
  guide: guided.show,
  outcome: guided.showOutcome,
};

let stream, timer;

function after(delay_ms, action) {
  clearTimeout(timer);
  timer = setTimeout(action, delay_ms);
}

function onLost() {
  stream.close();
  setText(byId("link"), "No contact with the gateway, so this page is out of date. Trying again…");
  after(RECONNECT_MS, connect);
}

function connect() {
  stream?.close();
  clearTimeout(timer);
  if (document.hidden) return; // A browser has six connections for all its tabs together.
  stream = new EventSource("api/live");
  stream.onerror = onLost;
  after(SILENCE_MS, onLost);
  for (const [kind, show] of Object.entries(ON_MESSAGE)) {
    stream.addEventListener(kind, ({ data }) => {
      after(SILENCE_MS, onLost);
      show(JSON.parse(data));
    });
  }
}

const viewName = () => (ON_OPENING.has(location.hash.slice(1)) ? location.hash.slice(1) : "live");

function route(change) {
  const name = viewName();
  for (const view of document.querySelectorAll("[data-view]")) view.hidden = view.dataset.view !== name;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  const heading = document.querySelector(`[data-view=${name}] h1`);
  document.title = `${heading.textContent} · Kinegate`;
  if (!change) return;
  heading.focus();
  ON_OPENING.get(name)();
}

function setLarge(isLarge) {
  byId("large").ariaPressed = document.documentElement.classList.toggle("large", isLarge);
}

byId("large").onclick = () => {
  setLarge(byId("large").ariaPressed !== "true");
  localStorage.setItem("large", byId("large").ariaPressed);
};
addEventListener("hashchange", route);
document.addEventListener("visibilitychange", connect);
route();
connect();
setLarge(localStorage.getItem("large") === "true"); // Last, since a browser may forbid storage.
