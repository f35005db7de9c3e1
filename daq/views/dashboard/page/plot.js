// Traces with their uncertainty bands. Plotly reads markup in text, so it is given numbers and times only.
import { fullTime, timeTicks } from "./ticks.js";

const LEAST_SPAN_S = 30;

// The outline of the band around each unbroken run of points.
function band(points) {
  const runs = [[]];
  for (const point of points) point.y === null ? runs.push([]) : runs.at(-1).push(point);
  const outline = runs.flatMap((run) => [
    ...run.map(({ x, y, u }) => [x, y + u]),
    ...run.map(({ x, y, u }) => [x, y - u]).reverse(),
    [null, null],
  ]);
  return { x: outline.map(([x]) => x), y: outline.map(([, y]) => y) };
}

function rangeOf(points, least) {
  const low = Math.min(...points.map(({ y, u }) => y - u));
  const high = Math.max(...points.map(({ y, u }) => y + u));
  const margin = Math.max(0.15 * (high - low), least);
  return [low - margin, high + margin];
}

// In mK the plot closes in on the stable period or the plateau, and the approach runs off its edge.
function verticalRange(points, trace, inMk) {
  const known = points.filter(({ y }) => y !== null);
  if (!known.length) return [-1, 1];
  if (!inMk) return rangeOf(known, 1e-5);
  const steady = known.filter(({ x }) => trace.steady_since && x >= trace.steady_since);
  const shown = steady.length ? steady : known;
  const [low, high] = rangeOf(shown, 0.01);
  // A band far wider than the trace would flatten it.
  const [traceLow, traceHigh] = rangeOf(shown.map(({ y }) => ({ y, u: 0 })), 0.01);
  const room = 3 * (traceHigh - traceLow);
  return [Math.max(low, traceLow - room), Math.min(high, traceHigh + room)];
}

function scaled(trace, zeroC, inMk) {
  return trace.points.map(([time, t90C, uMk]) => ({
    x: time,
    y: t90C === null || !inMk ? t90C : 1000 * (t90C - zeroC),
    u: inMk ? uMk : uMk / 1000,
  }));
}

function bandAndLine(points, colour, bandColour) {
  const lone = (index) => (points[index - 1]?.y ?? null) === null && (points[index + 1]?.y ?? null) === null;
  const line = {
    x: points.map(({ x }) => x),
    y: points.map(({ y }) => y),
    mode: points.some((_, index) => lone(index)) ? "lines+markers" : "lines",
    line: { color: colour, width: 1.8 },
    marker: { size: points.map((_, index) => (lone(index) ? 5 : 0)), opacity: 1, line: { width: 0 } },
  };
  return [{ ...band(points), mode: "none", fill: "toself", fillcolor: bandColour, hoverinfo: "skip" }, line];
}

function layout(plot, start, end, range, inMk) {
  const style = getComputedStyle(plot);
  const colour = (name) => style.getPropertyValue(name);
  const size = parseFloat(style.fontSize);
  const axis = { gridcolor: colour("--rule"), ticklabelstandoff: 6, automargin: true };
  return {
    width: plot.clientWidth,
    height: plot.clientHeight,
    margin: { l: 3.5 * size, r: 4, t: 4, b: 2 * size },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: style.fontFamily, size, color: colour("--quiet") },
    showlegend: false,
    xaxis: {
      ...axis,
      ...timeTicks(start, end, Math.floor(plot.clientWidth / (7 * size))),
      type: "linear",
      range: [start, end],
      tickangle: 0,
      zeroline: false,
      showgrid: end - start > 86_400, // or a day's name would seem to mark its middle
    },
    yaxis: {
      ...axis,
      range,
      fixedrange: true,
      nticks: Math.min(8, Math.floor(plot.clientHeight / (2 * size)) + 1),
      exponentformat: "none",
      zeroline: inMk,
      zerolinecolor: colour("--zero"),
    },
  };
}

export function drawPlot(figure, trace, unit, spanS) {
  const inMk = unit === "mk";
  const points = scaled(trace, trace.zero_c, inMk);
  const caption = inMk ? `mK from ${trace.zero}` : "°C";
  figure.querySelector("figcaption").textContent = points.length ? caption : "No temperatures in this span";
  const style = getComputedStyle(figure);
  const first = trace.points[0]?.[0] ?? -Infinity;
  const start = Math.max(trace.end - spanS, Math.min(first, trace.end - LEAST_SPAN_S));
  const plot = figure.querySelector(".plot");
  return Plotly.react(
    plot,
    bandAndLine(points, style.getPropertyValue("--trace"), style.getPropertyValue("--band")),
    layout(plot, start, trace.end, verticalRange(points, trace, inMk), inMk),
    { staticPlot: true },
  );
}

// Several channels on one pair of axes. Dragging across it calls `zoom` with that period.
export async function drawOverlay(plot, traces, unit, { start, end }, zoom) {
  const inMk = unit === "mk";
  const sets = traces.map((trace) => scaled(trace, trace.zero_c, inMk));
  const pairs = sets.map((points, index) => {
    const [area, line] = bandAndLine(points, traces[index].colour, `${traces[index].colour}22`);
    const customdata = traces[index].points.map(([time, t90C, uMk]) => [fullTime(time), t90C, uMk ? `, U up to ${+uMk.toPrecision(2)} mK` : ""]);
    return [area, { ...line, customdata, hovertemplate: "%{customdata[0]}<br>%{customdata[1]:.5f} °C%{customdata[2]}<extra></extra>" }];
  });
  await Plotly.react(
    plot,
    [...pairs.map(([area]) => area), ...pairs.map(([, line]) => line)],
    layout(plot, start, end, verticalRange(sets.flat(), {}, inMk), inMk),
    { displayModeBar: false, doubleClick: false, showTips: false },
  );
  plot.removeAllListeners("plotly_relayout");
  plot.on("plotly_relayout", () => zoom(...plot.layout.xaxis.range));
}

export function erasePlot(figure) {
  Plotly.purge(figure.querySelector(".plot"));
}
