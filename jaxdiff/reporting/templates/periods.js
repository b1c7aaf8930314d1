// The figures of each period: as a table, as a chart, as CSV, and added up.

const FIGURES = ["forecast", "low", "high", "untouched", "total", "total_low", "total_high"];

function periodsOf({ axis, figures }) {
  const parsed = Object.entries(figures).map(([name, text]) => [name, parse(text)]);
  return { ...shared.axes[axis], ...Object.fromEntries(parsed) };
}

function periodTable(parent, periods, range = `${shared.level}% range`) {
  const single = (name) => periods[name] && ((at) => amount(periods[name][at]));
  const pair = (low, high) => periods[low] && ((at) => between(periods[low][at], periods[high][at]));
  const columns = [
    ["Forecast", single("forecast")],
    [range, pair("low", "high")],
    ["Without overrides", single("untouched")],
    ["Running total", single("total")],
    [range, pair("total_low", "total_high")],
  ].filter(([, text]) => text);
  if (!columns.length) return;
  const table = element(element(parent, "div", "scroll"), "table", "periods");
  const heads = element(element(table, "thead"), "tr");
  element(heads, "th", "", capitalized(shared.unit)).scope = "col";
  for (const [head] of columns) element(heads, "th", "amount", head).scope = "col";
  const body = element(table, "tbody");
  periods.ds.forEach((ds, at) => {
    const line = element(body, "tr");
    element(line, "th", "", ds).scope = "row";
    for (const [, text] of columns) element(line, "td", "amount", text(at));
  });
}

// For a product whose sales the page does not hold.
function forecastChart({ axis, figures }) {
  const { x, dated } = shared.axes[axis];
  const [y, low, top] = (figures.forecast ? FIGURES : FIGURES.slice(-3)).map((name) => figures[name]);
  if (!y) return null;
  const [places, highest] = [parse(x), Math.max(...parse(top ?? y).filter(Number.isFinite))];
  const line = { kind: "line", label: "Forecast", colour: "#2563eb", opacity: 1, x, y };
  const band = { ...line, kind: "band", label: `${shared.level}%`, opacity: 0.16, y: low, top };
  return {
    title: "Forecast",
    x: `${places[0] - 0.5} ${places.at(-1) + 0.5}`,
    y: `0 ${highest > 0 ? 1.06 * highest : 1}`,
    xLabel: dated ? "" : capitalized(shared.unit),
    yLabel: figures.forecast ? `Sales per ${shared.unit}` : "Running total",
    dated,
    layers: top ? [band, line] : [line],
    legend: top ? [[1, 1], [0, band.opacity]] : [[0, 1]],
  };
}

// Step by step. Products by age have periods of their own, so those are then numbered.
function addedUp(tables) {
  const names = tables.some((one) => one.forecast) ? FIGURES.slice(0, 3) : FIGURES.slice(-3);
  const steps = Math.max(0, ...tables.map((one) => one.ds.length));
  const same = tables.length && tables.every((one) => one.ds === tables[0].ds);
  const sums = { ds: same ? tables[0].ds : Array.from({ length: steps }, (_, at) => `${at + 1}`) };
  for (const one of tables) {
    for (const name of names.filter((held) => one[held])) {
      sums[name] ??= new Float64Array(steps);
      one[name].forEach((value, at) => (sums[name][at] += value || 0));
    }
  }
  return sums;
}

// `tables` holds pairs of an id and its periods.
function forecastRows(tables) {
  const names = FIGURES.filter((name) => tables.some(([, one]) => one[name]));
  const heads = names.map((name) => (/low|high/.test(name) ? `${name}_${shared.level}` : name));
  // Where no override acts, the untouched forecast is the forecast.
  const figure = (one, name) => one[name] ?? (name === "untouched" ? (one.forecast ?? one.total) : null);
  const rows = tables.flatMap(([id, one]) =>
    one.ds.map((ds, at) => [id, ds, ...names.map((name) => figure(one, name)?.[at] ?? NaN)]),
  );
  return [["unique_id", "ds", ...heads], ...rows];
}
