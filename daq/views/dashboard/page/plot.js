// One channel's trace with its uncertainty band. Plotly reads markup in text, so it is given numbers only.

const LEAST_SPAN_S = 30;

// Plotly knows no time zones, so times are shifted to read as the viewer's own.
function local(seconds) {
  const date = new Date(seconds * 1000);
  return date.getTime() - date.getTimezoneOffset() * 60000;
}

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
  const steady = known.filter(({ x }) => trace.steady_since && x >= local(trace.steady_since));
  const shown = steady.length ? steady : known;
  const [low, high] = rangeOf(shown, 0.01);
  // A band far wider than the trace would flatten it.
  const [traceLow, traceHigh] = rangeOf(shown.map(({ y }) => ({ y, u: 0 })), 0.01);
  const room = 3 * (traceHigh - traceLow);
  return [Math.max(low, traceLow - room), Math.min(high, traceHigh + room)];
}

export function drawPlot(figure, trace, unit, spanS) {
  const inMk = unit === "mk";
  const points = trace.points.map(([time, t90C, uMk]) => ({
    x: local(time),
    y: t90C === null || !inMk ? t90C : 1000 * (t90C - trace.zero_c),
    u: inMk ? uMk : uMk / 1000,
  }));
  const caption = inMk ? `mK from ${trace.zero}` : "°C";
  figure.querySelector("figcaption").textContent = points.length ? caption : "No temperatures in this span";

  const style = getComputedStyle(figure);
  const colour = (name) => style.getPropertyValue(name);
  const first = trace.points[0]?.[0] ?? -Infinity;
  const start = Math.max(trace.end - spanS, Math.min(first, trace.end - LEAST_SPAN_S));
  const lone = (index) => (points[index - 1]?.y ?? null) === null && (points[index + 1]?.y ?? null) === null;
  const line = {
    x: points.map(({ x }) => x),
    y: points.map(({ y }) => y),
    mode: points.some((_, index) => lone(index)) ? "lines+markers" : "lines",
    line: { color: colour("--trace"), width: 1.8 },
    marker: { size: points.map((_, index) => (lone(index) ? 5 : 0)), opacity: 1, line: { width: 0 } },
  };
  const plot = figure.querySelector(".plot");
  const size = parseFloat(style.fontSize);
  const axis = { gridcolor: colour("--rule"), ticklabelstandoff: 6, automargin: true };
  return Plotly.react(
    plot,
    [{ ...band(points), mode: "none", fill: "toself", fillcolor: colour("--band") }, line],
    {
      width: plot.clientWidth,
      height: plot.clientHeight,
      margin: { l: 3.5 * size, r: 4, t: 4, b: 2 * size },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      font: { family: style.fontFamily, size, color: colour("--quiet") },
      showlegend: false,
      xaxis: {
        ...axis,
        type: "date",
        range: [local(start), local(trace.end)],
        tickformat: trace.end - start < 400 ? "%H:%M:%S" : "%H:%M",
        tickangle: 0,
        nticks: Math.floor(plot.clientWidth / (7 * size)),
        showgrid: false,
      },
      yaxis: {
        ...axis,
        range: verticalRange(points, trace, inMk),
        nticks: Math.min(8, Math.floor(plot.clientHeight / (2 * size)) + 1),
        exponentformat: "none",
        zeroline: inMk,
        zerolinecolor: colour("--zero"),
      },
    },
    { staticPlot: true },
  );
}

export function erasePlot(figure) {
  Plotly.purge(figure.querySelector(".plot"));
}
