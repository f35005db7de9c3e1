// Each station's health, and the progress of its runs.
import { byId, element, fill, shortTime } from "./parts.js";

const WORST_FIRST = ["offline", "unwell", "unknown", "well"];
const MOST_WITH_FIGURES = 4;
const PARKING = { not_parked: "bath not parked", unconfirmed: "parking not confirmed" };

function healthPanel({ name, state, no_broker, simulated, problems, figures, unclean }) {
  const lines = problems.map(({ message, since }) =>
    element("li", "", message, element("time", "", since ? `since ${shortTime(since)}` : "")),
  );
  return element(
    "article",
    `health ${state}`,
    element("h2", "", name),
    element("strong", "judgement", no_broker ? "no broker" : state === "unknown" ? "health unknown" : state),
    simulated ? element("span", "caution", "simulated") : "",
    figures.length ? element("span", "figures", figures.join(" · ")) : "",
    unclean ? element("p", "unclean", unclean.time ? `${shortTime(unclean.time)}: ` : "", unclean.message) : "",
    lines.length ? element("ul", "", ...lines) : "",
  );
}

function runPanel({ name, title, bench, state, attention, parking, simulated, place, detail, done, end }) {
  const progress = element("progress", "");
  progress.value = done;
  return element(
    "article",
    `run ${state}${attention ? " attention" : ""}${PARKING[parking] ? " unparked" : ""}`,
    element("h2", "", `${name} / ${title}`),
    element("strong", "judgement", attention ? "needs a person" : state),
    PARKING[parking] ? element("strong", "judgement", PARKING[parking]) : "",
    bench ? element("span", "figures", bench) : "",
    simulated ? element("span", "caution", "simulated") : "",
    element("span", "place", [place, detail].filter(Boolean).join(": ")),
    progress,
    element("time", "", end ? `estimated end ${end}` : ""),
  );
}

export function showStations(stations) {
  // Among many stations, those without problems take one word each.
  const few = stations.length <= MOST_WITH_FIGURES;
  const panels = stations
    .map(({ name, health }) => ({ name, ...health, figures: few || health.problems.length ? health.figures : [] }))
    .sort((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state));
  fill(byId("stations"), panels, healthPanel);
  const runs = stations.flatMap(({ name, runs }) =>
    runs.map((run) => ({ name, ...run, end: run.end && shortTime(run.end).slice(0, -3) })),
  );
  fill(byId("comparisons"), runs, runPanel);
}
