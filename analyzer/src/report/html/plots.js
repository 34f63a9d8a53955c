// The plots of SS-RSRPB and of loopback delay.

const PLOT = { height: 180, left: 46, right: 14, top: 14, bottom: 34 };

/** Round values that cover a range, and the function that maps it onto pixels. */
function axis([low, high], count, leastStep, from, to) {
  const rough = Math.max((high - low) / count, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
  const first = Math.floor(low / step);
  const steps = Math.max(Math.ceil(high / step) - first, 1);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12))),
    place: (value) => from + ((value / step - first) / steps) * (to - from),
  };
}

/** Draws `chart` to the width of `canvas`, and gives each point with its place. */
function drawChart(canvas, chart) {
  const points = chart.series.flatMap((series) => series.points);
  const timed = points.every((point) => point.time !== undefined);
  const [start] = extent(points.map((point) => point.time));
  const along = (point) => (timed ? (point.time - start) / 1e6 : point.frame);
  const [right, bottom] = [canvas.clientWidth - PLOT.right, PLOT.height - PLOT.bottom];
  const x = axis(extent(points.map(along)), Math.max(right / 90, 2), timed ? 0.001 : 1, PLOT.left, right);
  const values = points.map((point) => point.value).concat(chart.includes ?? []);
  const y = axis(extent(values), 4, chart.leastStep, bottom, PLOT.top);

  const text = (left, top, anchor, words) => svg("text", { x: left, y: top, "text-anchor": anchor }, String(words));
  canvas.replaceChildren(
    svg("path", { class: "grid", d: y.ticks.map((tick) => `M${PLOT.left} ${y.place(tick)}H${right}`).join("") }),
    ...y.ticks.map((tick) => text(PLOT.left - 8, y.place(tick) + 4, "end", tick)),
    ...x.ticks.map((tick) => text(x.place(tick), bottom + 16, "middle", tick)),
    text(right, bottom + 30, "end", timed ? `seconds from ${dateAndTime(start).clock}` : "frame"),
  );
  return chart.series.flatMap((series) => {
    const placed = series.points.map((point) => ({ point, x: x.place(along(point)), y: y.place(point.value) }));
    const pairs = placed.map((spot) => `${spot.x.toFixed(1)} ${spot.y.toFixed(1)}`);
    const dots = { class: "dots", "stroke-width": pairs.length > 200 ? 2.5 : 6, d: `M${pairs.join("h0M")}h0` };
    const line = chart.joined && pairs.length <= 1000 && svg("path", { class: "line", d: `M${pairs.join("L")}` });
    canvas.append(svg("g", { class: series.style }, line, svg("path", dots)));
    return placed;
  });
}

function plot(chart, link) {
  const canvas = svg("svg", { role: "img", "aria-label": chart.title });
  const cursor = svg("g", {});
  let spots = [];
  new ResizeObserver(() => {
    if (canvas.clientWidth > 0) spots = drawChart(canvas, chart);
  }).observe(canvas);

  const nearest = (event) => {
    const box = canvas.getBoundingClientRect();
    const distance = (spot) => Math.hypot(box.x + spot.x - event.clientX, box.y + spot.y - event.clientY);
    return spots.reduce((best, spot) => (distance(spot) < distance(best) ? spot : best));
  };
  canvas.addEventListener("mousemove", (event) => {
    if (spots.length === 0) return;
    const { point, x, y } = nearest(event);
    const [shift, anchor] = x > canvas.clientWidth / 2 ? [-10, "end"] : [10, "start"];
    const reading = `frame ${point.frame}: ${point.value} ${chart.unit}`;
    cursor.replaceChildren(
      svg("circle", { class: "cursor", cx: x, cy: y, r: 6 }),
      svg("text", { class: "reading", x: x + shift, y: y + 4, "text-anchor": anchor }, reading),
    );
    canvas.append(cursor);
  });
  canvas.addEventListener("mouseleave", () => cursor.remove());
  canvas.addEventListener("click", (event) => go(link(nearest(event).point.frame)));

  const keys = chart.series.map((series) => {
    const [low, high] = extent(series.points.map((point) => point.value));
    return el(`span.key.${series.style}`, `${series.name} `, el("small", `${low} to ${high} ${chart.unit}`));
  });
  return el("figure.plot.card", el("figcaption", el("b", `${chart.title} (${chart.unit})`), keys), canvas);
}

/** The plots that a UE has data for. */
function plots(ue, link) {
  const series = (name, style, valueOf) => {
    const points = ue.entries.map((entry) => ({ frame: entry.frame, time: entry.time, value: valueOf(entry) }));
    return { name, style, points: points.filter((point) => typeof point.value === "number") };
  };
  const branches = [0, 1].map((n) => series(`branch ${n}`, `branch${n}`, (entry) => entry.decode?.levels[n]));
  const delays = series("round trip", "round-trip", (entry) => entry.kind === "data" && entry.delay);
  return [
    { title: "SS-RSRPB", unit: "dBm", leastStep: 1, joined: true, series: branches },
    { title: "Loopback delay", unit: "ms", leastStep: 0.001, includes: 0, series: [delays] },
  ]
    .map((chart) => ({ ...chart, series: chart.series.filter(({ points }) => points.length > 0) }))
    .filter((chart) => chart.series.length > 0)
    .map((chart) => plot(chart, link));
}
