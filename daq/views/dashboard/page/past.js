// The history: any channels on one plot, over any period, and the events of that period.
import { byId, element, fill, get, showEvents, write } from "./parts.js";
import { drawOverlay } from "./plot.js";
import { offsetS } from "./ticks.js";

const COLOURS = ["#2f7ed8", "#e07b00", "#149a6c", "#c2569c", "#8a6fdf", "#1aa5b8", "#a08a1e", "#d64545"];
const DAY_S = 86400;
const REFRESH_MS = 30_000;
const TIMEOUT_MS = 30_000;
const NEAR_K = 1;
const LAST_SECOND = 32503680000; // of the year 2999

const now = () => Math.ceil(Date.now() / 1000);
const isPeriod = (start, end) => 0 <= start && start < end && end <= LAST_SECOND;
const keyOf = ({ station, channel, simulated }) => `${station}/${channel}${simulated ? "/simulated" : ""}`;
const nameOf = ({ station, channel, simulated }) => `${station} / ${channel}${simulated ? " (simulated)" : ""}`;
const fieldText = (seconds) => new Date((seconds + offsetS(seconds)) * 1000).toISOString().slice(0, 19);

let chosen; // the keys of the channels; until the user has chosen, the first that is known
let period; // either { last }, which moves with the clock, or { start, end }; all in seconds
let unusable = ""; // what the address asks for in vain
let typing = false; // in the period's fields, which must then be left alone
let drawn = {};

export function readPastAddress(asked) {
  const keys = asked.has("channels") ? [...new Set(asked.get("channels").split(",").filter(Boolean))] : undefined;
  chosen = keys?.slice(0, COLOURS.length);
  unusable = keys?.length > COLOURS.length ? `Only the first ${COLOURS.length} channels of the address are shown. ` : "";
  period = { start: Number(asked.get("start") ?? NaN), end: Number(asked.get("end")) };
  if (!isPeriod(period.start, period.end)) period = { last: Number(asked.get("last")) };
  if ("last" in period && !isPeriod(now() - period.last, now())) {
    period = { last: DAY_S };
    if (["start", "end", "last"].some((name) => asked.has(name))) unusable += "The address has no valid period. ";
  }
  [typing, drawn] = [false, {}];
}

const bounds = () => (period.last ? { start: now() - period.last, end: now() } : period);

export function pastAddress() {
  return `${new URLSearchParams(period)}${chosen ? `&channels=${chosen.join(",")}` : ""}`;
}

function choose(wanted, typed = false) {
  [period, typing, drawn, unusable] = [wanted, typed, {}, ""];
  document.dispatchEvent(new Event("change"));
}

function choosePeriod(start, end, typed = false) {
  choose(isPeriod(start, end) ? { start: Math.floor(start), end: Math.ceil(end) } : period, typed);
}

// Moves the start and the end, each by a multiple of the period's length.
function move(startBy, endBy) {
  const { start, end } = bounds();
  choosePeriod(start + startBy * (end - start), end + endBy * (end - start));
}

function showPicker(known, unknown) {
  const rows = [...unknown.map((key) => [key, `${key} (not known)`]), ...known.map((series) => [keyOf(series), nameOf(series)])];
  fill(byId("known"), rows, ([value, name]) => {
    const box = Object.assign(element("input", ""), { type: "checkbox", value });
    return element("label", "", box, name);
  });
  for (const box of byId("known").querySelectorAll("input")) {
    box.checked = chosen.includes(box.value);
    box.disabled = !box.checked && chosen.length >= COLOURS.length;
  }
  filterPicker();
}

function filterPicker() {
  const plain = (text) => text.toLowerCase().replaceAll(" ", "");
  for (const label of byId("known").children) label.hidden = !plain(label.textContent).includes(plain(byId("filter").value));
}

function showPeriod(shown) {
  for (const name of ["start", "end"]) {
    const field = byId(name);
    if (typing && field === document.activeElement) continue;
    field.value = fieldText(shown[name]);
    Object.assign(field.dataset, { text: field.value, seconds: shown[name] });
  }
  for (const button of byId("lasts").children) button.ariaPressed = Number(button.value) === period.last;
}

// Sensors in one bath share a zero, or the view in mK would hide their differences.
function shareZeros(traces) {
  const zeros = [];
  for (const trace of traces.filter(({ points }) => points.length)) {
    const near = zeros.find((other) => Math.abs(other.zero_c - trace.zero_c) < NEAR_K);
    near ? Object.assign(trace, { zero_c: near.zero_c, zero: near.zero }) : zeros.push(trace);
  }
}

function legendEntry({ name, colour, note }) {
  const swatch = element("i", "");
  swatch.style.background = colour;
  return element("li", colour ? "" : "missing", colour ? swatch : "", name, element("span", "", note));
}

async function draw(unit, turn) {
  const shown = bounds();
  const query = new URLSearchParams(shown);
  showPeriod(shown);
  const known = await get("history", TIMEOUT_MS);
  const picked = (chosen ?? known.slice(0, 1).map(keyOf)).flatMap((key) => known.filter((series) => keyOf(series) === key));
  const [{ events, more }, ...traces] = await Promise.all([
    get(`events?${query}${picked.map(({ station }) => `&station=${station}`).join("")}`, TIMEOUT_MS),
    ...picked.map(async (series, index) => ({
      ...(await get(`history/${series.station}/${series.channel}?${query}&simulated=${+series.simulated}`, TIMEOUT_MS)),
      name: nameOf(series),
      colour: COLOURS[index],
    })),
  ]);
  if (drawn !== turn) return;
  if (known.length) chosen ??= picked.map(keyOf);
  const unknown = (chosen ?? []).filter((key) => !picked.map(keyOf).includes(key));
  showPicker(known, unknown);
  shareZeros(traces);
  const note = ({ points, zero }) => (!points.length ? "no temperatures in this period" : unit === "mk" ? `from ${zero}` : "");
  const entries = [
    ...traces.map((trace) => ({ name: trace.name, colour: trace.colour, note: note(trace) })),
    ...unknown.map((name) => ({ name, note: "is not known: this dashboard has no readings of such a channel" })),
  ];
  fill(byId("legend"), entries, legendEntry);
  const hint = traces.length ? `${unit === "mk" ? "mK" : "°C"}, with ± U. Drag across the plot to zoom in.` : "Tick a channel.";
  write(byId("caption"), unusable + hint);
  const whose = [...new Set(picked.map(({ station }) => station))].join(", ") || "all stations";
  write(byId("past-heading"), `${more ? `The last ${events.length} events` : "Events"} of ${whose} in this period`);
  showEvents(byId("past-events"), events);
  await drawOverlay(byId("overlay"), traces, unit, shown, choosePeriod);
}

// Called every second, but asks the server only after a change, and now and then for what has come since.
export async function showPast() {
  const unit = byId("choices").elements.unit.value;
  const what = `${unit} ${pastAddress()} ${innerWidth} ${innerHeight}`;
  if (drawn.what === what && performance.now() - drawn.at < REFRESH_MS) return;
  const turn = (drawn = { what, at: performance.now() });
  try {
    await draw(unit, turn);
  } catch (error) {
    if (drawn !== turn) return;
    drawn = {};
    write(byId("legend"), "");
    write(byId("caption"), `This period cannot be shown: ${error.message}`);
    showEvents(byId("past-events"), []);
    Plotly.purge(byId("overlay"));
  }
}

byId("known").addEventListener("change", ({ target }) => {
  chosen = target.checked ? [...chosen, target.value] : chosen.filter((key) => key !== target.value);
  unusable = "";
});
byId("filter").addEventListener("input", filterPicker);
byId("filter").addEventListener("change", (event) => event.stopPropagation());
byId("lasts").addEventListener("click", ({ target }) => target.value && choose({ last: Number(target.value) }));
byId("earlier").addEventListener("click", () => move(-1, -1));
byId("later").addEventListener("click", () => move(1, 1));
byId("wider").addEventListener("click", () => move(-1, 1));
byId("period").addEventListener("keydown", () => (typing = true));
byId("period").addEventListener("change", (event) => {
  event.stopPropagation();
  typing = true;
  // A field that was not touched keeps its moment, even in the hour that comes twice in autumn.
  const moment = ({ value, dataset }) => (value === dataset.text ? Number(dataset.seconds) : new Date(value).getTime() / 1000);
  const [start, end] = [moment(byId("start")), moment(byId("end"))];
  if (isPeriod(start, end)) choosePeriod(start, end, true);
  else write(byId("caption"), "Give a start that is before the end. The plot is still that of the last period.");
});
