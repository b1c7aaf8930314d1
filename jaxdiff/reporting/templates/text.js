"use strict";
// Elements, numbers and CSV. Data reach the page only as text, never as markup.

const byId = (id) => document.getElementById(id);
const dataOf = (name) => JSON.parse(byId(`${name}-data`)?.textContent ?? "null");
const shared = dataOf("shared") ?? {};
const parse = (text) => Float64Array.from(text ? text.split(" ") : [], Number);

function element(parent, tag, className = "", text = "") {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(made);
}

const short = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SIZES = [[1e12, "T"], [1e9, "B"], [1e6, "M"], [1e3, "k"]];

function compact(value) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(1);
  const [unit, letter] = SIZES.find(([least]) => size >= 0.9995 * least) ?? [1, ""];
  return short.format(value / unit + 0) + letter;
}

function amount(value) {
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  return Math.abs(value) >= 10 && Math.abs(value) < 1e7 ? whole.format(value) : compact(value);
}

function between(low, high, write = amount) {
  if (Number.isNaN(low)) return "";
  return high === Infinity ? `${write(low)} or more` : `${write(low)} to ${write(high)}`;
}

const counted = (count, noun) => `${whole.format(count)} ${noun}${count === 1 ? "" : "s"}`;
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

// Text that a spreadsheet would run as a formula gets an apostrophe, as in jaxdiff's own CSV.
function csvCell(value) {
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(value).replace("Infinity", "inf");
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(name, rows) {
  // The byte order mark tells Excel that this is UTF-8.
  const text = `\ufeff${rows.map((row) => row.map(csvCell).join(",")).join("\r\n")}\r\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
