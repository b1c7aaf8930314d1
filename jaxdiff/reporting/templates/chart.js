// A chart as SVG, drawn at the width that it has, so that its labels keep their size.

const MARGIN = { left: 46, top: 22, right: 14, bottom: 36 };
const CHART_HEIGHT = 250;
const DAY = 86_400_000;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

function shape(parent, tag, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return parent.appendChild(made);
}

// Multiples of 1, 2 or 5 times a power of ten, making at most `most` steps.
function roundValues(low, high, most, leastStep = 0) {
  const rough = Math.max((high - low) / most, leastStep, 1e-300);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10, 20].map((k) => k * power).find((size) => size >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

const dateOf = (days) => new Date(Math.round(days * 86_400) * 1000);

// Of days since 1970: the starts of hours, days, months or years.
function dateTicks(low, high, most) {
  if (high - low < 2) {
    return roundValues(low * 24, high * 24, most).map((x) => [x / 24, dateOf(x / 24).toISOString().slice(11, 16)]);
  }
  if (high - low < 90) {
    return roundValues(low, high, most, 1).map((x) => [x, `${dateOf(x).getUTCDate()} ${MONTHS[dateOf(x).getUTCMonth()]}`]);
  }
  const monthOf = (days) => 12 * dateOf(days).getUTCFullYear() + dateOf(days).getUTCMonth();
  const startOf = (month) => Date.UTC(Math.floor(month / 12), month % 12) / DAY;
  const [first, last] = [monthOf(low) + 1, monthOf(high)];
  const step = [1, 2, 3, 6].find((size) => (last - first + 1) / size <= most);
  if (!step) return roundValues(first / 12, last / 12, most + 1, 1).map((year) => [startOf(12 * year), `${year}`]);
  return Array.from({ length: last - first + 1 }, (_, k) => first + k)
    .filter((month) => month % step === 0)
    .map((month) => [startOf(month), `${MONTHS[month % 12]} ${Math.floor(month / 12)}`]);
}

function pathOf(layer, across, down, height) {
  const { kind, x, y, top } = layer;
  if (kind === "rule") return `M${across(x[0])} 0V${height}`;
  if (kind === "span") return `M${across(x[0])} 0V${height}H${across(x[1])}V0Z`;
  const runs = [[]];
  for (const at of x.keys()) {
    const known = !Number.isNaN(y[at]) && !Number.isNaN(top[at] ?? 0);
    if (known) runs.at(-1).push(at);
    if (!known || kind === "dots") runs.push([]);
  }
  const points = (run, values, shift = 0) => run.map((at) => `${across(x[at]) + shift},${down(values[at])}`);
  return runs.filter((run) => run.length).map((run) => {
    if (kind !== "band") return `M${points(run, y).join(" ")}${run.length > 1 ? "" : "m-1.4 0a1.4 1.4 0 1 0 0-.1h1"}`;
    if (run.length > 1) return `M${[...points(run, y), ...points(run, top).reverse()].join(" ")}Z`;
    return `M${[[y, -3], [y, 3], [top, 3], [top, -3]].map(([values, shift]) => points(run, values, shift)).join(" ")}Z`;
  }).join("");
}

function paint(parent, layer, d, opacity = layer.opacity) {
  const filled = layer.kind === "band" || layer.kind === "span";
  const look = filled ? { fill: layer.colour, opacity } : { stroke: layer.colour };
  shape(parent, "path", { class: layer.kind, d, ...look });
}

// What the layers say at x, in one line.
function reading(chart, layers, x) {
  const write = chart.percent ? (value) => `${whole.format(100 * value)}%` : amount;
  const values = chart.legend.flatMap(([position]) => {
    const layer = layers[position];
    const at = layer.y.length ? layer.x.indexOf(x) : -1;
    if (at < 0 || Number.isNaN(layer.y[at])) return [];
    return `${layer.label}: ${layer.kind === "band" ? between(layer.y[at], layer.top[at], write) : write(layer.y[at])}`;
  });
  const time = chart.dated ? dateOf(x).toISOString().slice(0, 16).replace("T00:00", "") : `${chart.xLabel} ${x}`;
  return [time, ...values].join(" · ");
}

function drawChart(parent, chart) {
  const layers = chart.layers.map((layer) => ({ ...layer, x: parse(layer.x), y: parse(layer.y), top: parse(layer.top) }));
  const figure = element(parent, "figure");
  const caption = element(figure, "figcaption");
  element(caption, "b", "", chart.title);
  for (const [position, opacity] of chart.legend) {
    const [layer, entry] = [layers[position], element(caption, "span")];
    const d = { band: "M0 0h16v10H0", span: "M0 0h16v10H0", dots: "M8 5h0", rule: "M8 0v10" }[layer.kind];
    paint(shape(entry, "svg", { viewBox: "0 0 16 10", "aria-hidden": true }), layer, d ?? "M1 5h14", opacity);
    entry.append(layer.label);
  }
  const label = `${chart.title}. The arrow keys read its figures.`;
  const svg = shape(figure, "svg", { class: "chart", role: "img", "aria-label": label, tabindex: 0 });
  const readout = element(figure, "p", "readout", "Point at the chart to read its figures.");
  readout.setAttribute("aria-live", "polite");

  const [[left, right], [low, high]] = [parse(chart.x), parse(chart.y)];
  const height = CHART_HEIGHT - MARGIN.top - MARGIN.bottom;
  const stops = [...new Set(layers.filter((layer) => layer.kind === "line").flatMap((layer) => [...layer.x]))];
  stops.sort((a, b) => a - b);
  let [width, cursor, stop] = [0, null, stops.length];
  // What lies far beyond an edge is brought nearer, yet out of sight.
  const scaled = (share, size) => Math.round(10 * size * Math.min(Math.max(share, -20), 20)) / 10;
  const across = (x) => scaled((x - left) / (right - left), width);
  const down = (y) => scaled((high - y) / (high - low), height);

  function render() {
    const inner = figure.clientWidth - MARGIN.left - MARGIN.right;
    if (inner <= 0 || inner === width) return;
    width = inner;
    svg.replaceChildren();
    svg.setAttribute("viewBox", `${-MARGIN.left} ${-MARGIN.top} ${figure.clientWidth} ${CHART_HEIGHT}`);
    for (const value of roundValues(low, high, 6)) {
      shape(svg, "path", { class: "grid", d: `M0 ${down(value)}H${width}` });
      const text = chart.percent ? `${whole.format(100 * value)}%` : compact(value);
      shape(svg, "text", { x: -7, y: down(value) + 4, "text-anchor": "end" }, text);
    }
    const most = Math.max(Math.floor(width / 75), 2);
    const ticks = chart.dated ? dateTicks(left, right, most) : roundValues(left, right, most + 1, 1).map((x) => [x, `${x}`]);
    shape(svg, "path", { class: "axis", d: `M0 ${height}H${width}${ticks.map(([x]) => `M${across(x)} ${height}v4`).join("")}` });
    for (const [x, text] of ticks) {
      shape(svg, "text", { x: Math.min(across(x), width - 12), y: height + 17, "text-anchor": "middle" }, text);
    }
    shape(svg, "text", { x: width / 2, y: height + 33, "text-anchor": "middle" }, chart.xLabel);
    shape(svg, "text", { x: -MARGIN.left, y: -10 }, chart.yLabel);
    const area = shape(svg, "svg", { width, height: height + 1 });
    for (const layer of layers) paint(area, layer, pathOf(layer, across, down, height));
    cursor = shape(area, "path", { class: "cursor" });
  }

  function read(position) {
    if (!stops.length) return;
    stop = Math.min(Math.max(position, 0), stops.length - 1);
    cursor.setAttribute("d", `M${across(stops[stop])} 0V${height}`);
    readout.textContent = reading(chart, layers, stops[stop]);
  }

  function point(event) {
    const x = event.clientX - svg.getBoundingClientRect().left - MARGIN.left;
    const distances = stops.map((place) => Math.abs(across(place) - x));
    read(distances.indexOf(Math.min(...distances)));
  }

  svg.addEventListener("pointermove", point);
  svg.addEventListener("pointerdown", point);
  svg.addEventListener("keydown", (event) => {
    const to = { ArrowLeft: stop - 1, ArrowRight: stop + 1, Home: 0, End: stops.length }[event.key];
    if (to === undefined || event.altKey) return;
    event.preventDefault();
    read(to);
  });
  render();
  new ResizeObserver(() => requestAnimationFrame(render)).observe(figure);
}
