// The ticks of a time axis, in the viewer's zone. Plotly knows no zones, so its axis is plain seconds since 1970.

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const STEPS_S = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
].sort((a, b) => a - b);
const ZONE_GRAIN_S = 15 * MINUTE; // every zone is a whole number of these from UTC

const format = (options) => {
  const formatter = new Intl.DateTimeFormat("en-GB", options);
  return (seconds) => formatter.format(seconds * 1000).replaceAll(",", "");
};
const minuteText = format({ hour: "2-digit", minute: "2-digit" });
const secondText = format({ hour: "2-digit", minute: "2-digit", second: "2-digit" });
const dayText = format({ day: "numeric", month: "short" });
const weekdayText = format({ weekday: "short", day: "numeric", month: "short" });
const yearText = format({ day: "numeric", month: "short", year: "numeric" });

export const offsetS = (seconds) => -MINUTE * new Date(seconds * 1000).getTimezoneOffset();

export function zoneText(seconds) {
  const offset = offsetS(seconds);
  const size = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
  return offset ? `UTC${offset < 0 ? "−" : "+"}${size}` : "UTC";
}

export const fullTime = (seconds) => `${weekdayText(seconds)} ${secondText(seconds)} ${zoneText(seconds)}`;

// Real time is walked through, so an hour that comes twice has its ticks twice, and one that is skipped has none.
function roundTimes(start, end, stepS) {
  const grain = Math.min(stepS, ZONE_GRAIN_S);
  const times = [];
  for (let time = Math.ceil(start / grain) * grain; time <= end; time += grain) {
    if ((time + offsetS(time)) % stepS === 0) times.push(time);
  }
  return times;
}

function midnights(start, end, days) {
  const first = new Date(start * 1000);
  const midnight = (day) => new Date(first.getFullYear(), first.getMonth(), first.getDate() + day).getTime() / 1000;
  const times = [];
  for (let day = midnight(0) < start ? 1 : 0; midnight(day) <= end; day += days) times.push(midnight(day));
  return times;
}

export function timeTicks(start, end, most) {
  const leastS = (end - start) / Math.max(most, 2);
  const stepS = STEPS_S.find((step) => step >= leastS);
  if (!stepS) {
    const tickvals = midnights(start, end, Math.ceil(leastS / DAY));
    return { tickvals, ticktext: tickvals.map(end - start > 300 * DAY ? yearText : weekdayText) };
  }
  const tickvals = roundTimes(start, end, stepS);
  const label = (time) =>
    (end - start > DAY ? `${dayText(time)} ` : "") +
    (stepS < MINUTE ? secondText : minuteText)(time) +
    (offsetS(start) === offsetS(end) ? "" : `<br>${zoneText(time)}`);
  return { tickvals, ticktext: tickvals.map(label) };
}
