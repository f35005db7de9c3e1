// Asks the server for its state once a second and shows it. What came over MQTT is only ever set as text.
import { byId, clockTime, count, element, fill, get, showEvents, write } from "./parts.js";
import { pastAddress, readPastAddress, showPast } from "./past.js";
import { drawPlot, erasePlot } from "./plot.js";
import { showStations } from "./stations.js";
import { zoneText } from "./ticks.js";

const POLL_MS = 1000;
const PLOTS_PER_POLL = 6;

const choices = byId("choices").elements;
const cards = new Map();
const inView = new Set();
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inView[isIntersecting ? "add" : "delete"](target);
});

// Decimals go in threes, as the SI Brochure allows; the gaps are style, so a copied value is a plain number.
function digitGroups(text) {
  if (text === null) return ["—"];
  return text.replace("-", "−").match(/^[^.]+(\.\d{1,3})?|\d{1,3}/g);
}

function bar(share) {
  const made = element("span", "bar");
  made.style.width = `${100 * share}%`;
  return made;
}

function showBudget(part, { budget, notes }) {
  const percent = (term) => `${Math.round(100 * term.share)} %`;
  fill(part(".shares"), budget.slice(0, 4), (term) => bar(term.share));
  write(part(".largest"), budget.length ? `${budget[0].name}: ${percent(budget[0])}` : "not yet known");
  fill(part("tbody"), budget, (term) =>
    element("tr", "", ...[term.name, term.u_mk, bar(term.share)].map((cell) => element("td", "", cell))),
  );
  fill(part(".notes"), notes, (note) => element("li", "", note));
}

function showCard(card, station, channel) {
  const part = (selector) => card.querySelector(selector);
  card.dataset.tone = channel.tone;
  card.classList.toggle("alarmed", channel.alarms.length > 0);
  card.classList.toggle("blank", channel.t90_c === null);
  card.style.setProperty("--characters", channel.t90_c?.length ?? 1);
  write(part(".station"), `${station} / `);
  for (const name of ["name", "source", "state", "summary"]) write(part(`.${name}`), channel[name]);
  fill(part(".t90"), digitGroups(channel.t90_c), (group) => element("span", "", group));
  write(part(".u"), channel.expanded_u_mk && `± ${channel.expanded_u_mk} mK`);
  write(part(".k"), channel.expanded_u_mk && channel.coverage_factor && `k = ${channel.coverage_factor}`);
  fill(part(".cautions"), channel.cautions, (caution) => element("span", "caution", caution));
  fill(part(".alarms"), channel.alarms, (alarm) => element("strong", "alarm", `alarm: ${alarm}`));
  showBudget(part, channel);
}

function newCard(key) {
  const card = byId("card").content.firstElementChild.cloneNode(true);
  card.dataset.key = key;
  cards.set(key, card);
  watcher.observe(card);
  return card;
}

function showCards(stations) {
  const keys = [];
  for (const station of stations) {
    for (const channel of station.channels) {
      const key = `${station.name}/${channel.name}`;
      showCard(cards.get(key) ?? newCard(key), station.name, channel);
      keys.push(key);
    }
  }
  for (const [key, card] of cards) {
    if (keys.includes(key)) continue;
    erasePlot(card.querySelector("figure"));
    watcher.unobserve(card);
    inView.delete(card);
    cards.delete(key);
  }
  byId("cards").dataset.count = keys.length;
  fill(byId("cards"), keys, (key) => cards.get(key));
}

function overview({ stations, broker }) {
  const channels = stations.flatMap((station) => station.channels);
  if (!stations.length) return [`No station has spoken on ${broker.address} yet`];
  const offline = stations.filter((station) => station.offline).map((station) => station.name);
  const unwell = stations.filter((station) => station.health.state === "unwell").length;
  const faults = channels.filter((channel) => channel.tone === "fault").length;
  const alarms = channels.flatMap((channel) => channel.alarms).length;
  const waiting = stations.flatMap((station) => station.runs).filter((run) => run.attention).length;
  const all = `${count(channels.length, "channel")} on ${count(stations.length, "station")}`;
  if (broker.problem) return [all, "no broker"];
  return [
    all,
    waiting && `${count(waiting, "run")} waiting for a person`,
    offline.length && `${offline.join(", ")} offline`,
    unwell && `${count(unwell, "station")} unwell`,
    faults && `${faults} not reading`,
    alarms && count(alarms, "alarm"),
  ].filter(Boolean);
}

function showBanner(text) {
  byId("banner").hidden = !text;
  write(byId("banner"), text);
}

function showState(state) {
  const { address, problem } = state.broker;
  showBanner(problem && `No connection to the broker at ${address} (${problem}). Trying again.`);
  fill(byId("overview"), overview(state), (text, index) => element("span", index ? "trouble" : "", text));
  showCards(state.stations);
  showStations(state.stations);
  showEvents(byId("events"), state.events);
  write(byId("unsaved"), state.history.problem && `The history is incomplete: ${state.history.problem}.`);
  write(byId("dropped"), state.dropped && `${count(state.dropped, "message")} dropped: malformed, or past a limit`);
}

function showLost() {
  showBanner("No connection to the dashboard's server. Nothing here is current. Trying again.");
  write(byId("overview"), "");
  showStations([]);
  for (const card of cards.values()) {
    card.dataset.tone = "fault";
    write(card.querySelector(".state"), "no connection");
    write(card.querySelector(".summary"), "");
  }
}

// Only the plots in view are drawn, a few at a time and in turn, so a full wall stays light.
async function drawPlots(most) {
  for (const card of [...inView].slice(0, most)) {
    const [unit, span] = [choices.unit.value, choices.span.value];
    const trace = await get(`trace/${card.dataset.key}/${span}`).catch(() => null);
    if (!inView.delete(card)) continue;
    inView.add(card);
    if (!trace) return;
    await drawPlot(card.querySelector("figure"), trace, unit, Number(span));
  }
}

async function poll() {
  try {
    write(byId("clock"), clockTime(new Date()));
    write(byId("zone"), zoneText(Date.now() / 1000));
    showState(await get("state"));
    await (choices.view.value === "history" ? showPast() : drawPlots(PLOTS_PER_POLL));
  } catch {
    showLost();
  }
  setTimeout(poll, POLL_MS);
}

function showChoices() {
  document.body.dataset.view = choices.view.value;
  (choices.view.value === "history" ? showPast() : drawPlots(Infinity)).catch(showLost);
}

// The choices live in the address, so that Back, a reload and a kiosk's bookmark all keep them.
function writeAddress() {
  const { view, unit, span } = choices;
  const rest = view.value === "history" ? `view=history&${pastAddress()}` : `span=${span.value}`;
  const address = `#unit=${unit.value}&${rest}`;
  if (address !== location.hash) history.pushState(null, "", address);
}

function readAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  byId("choices").reset();
  for (const name of ["view", "unit", "span"]) if (asked.has(name)) choices[name].value = asked.get(name);
  readPastAddress(asked);
  showChoices();
}

document.addEventListener("change", () => {
  writeAddress();
  showChoices();
});
addEventListener("popstate", readAddress); // Back, Forward, or a pasted address that differs only after the #
readAddress();
poll();
