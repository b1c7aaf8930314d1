"use strict";
// Sorts, searches and pages the portfolio. Data reaches the page only as text, never as markup.

const PAGE_ROWS = 15;
const FIRST_CARDS = 6;
const SOON = 1;
const FAILED = 4;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const cards = [...document.querySelectorAll("article")];
const everyRow = Array.from(data.groups.keys());
const state = { group: 0, query: "", sorted: null, sign: 1, page: 0, cards: FIRST_CARDS };
let ordered = everyRow;
let found = everyRow;
let haystack = null;

const parse = (text) => Float64Array.from(text.split(" "), Number);
for (const column of data.columns) {
  if (column.numbers) column.values = parse(column.numbers);
  if (column.upper) column.upper = parse(column.upper);
}

const short = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SIZES = [[1e12, "T"], [1e9, "B"], [1e6, "M"], [1e3, "k"]];

function formatted(value, kind) {
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(1);
  if (kind !== "amount" && size < 1e5) return whole.format(value);
  const [unit, letter] = SIZES.find(([least]) => size >= 0.9995 * least) ?? [1, ""];
  return short.format(value / unit) + letter;
}

function textOf(column, row) {
  const value = column.values[row];
  if (column.words) return column.words[value];
  if (!column.numbers) return value;
  const text = formatted(value, column.kind);
  const upper = column.upper && text ? formatted(column.upper[row], column.kind) : text;
  return upper === text ? text : `${text} – ${upper}`;
}

// A number per row to sort by; NaN for an empty cell.
function keysOf(column) {
  if (column.numbers) return column.values;
  const words = column.words ?? column.values;
  const { compare } = new Intl.Collator("en", { numeric: true });
  const ranks = new Float64Array(words.length);
  Array.from(words.keys())
    .sort((a, b) => compare(words[a], words[b]))
    .forEach((at, rank) => (ranks[at] = words[at] === "" ? NaN : rank));
  return column.words ? Float64Array.from(column.values, (code) => ranks[code]) : ranks;
}

function sortBy(column) {
  state.sign = state.sorted === column ? -state.sign : column.kind === "amount" ? -1 : 1;
  state.sorted = column;
  const keys = (column.keys ??= keysOf(column));
  const empty = (row) => Number.isNaN(keys[row]);
  ordered = everyRow
    .filter((row) => !empty(row))
    .sort((a, b) => state.sign * (keys[a] - keys[b]) || a - b)
    .concat(everyRow.filter(empty));
  for (const other of data.columns) other.cell.removeAttribute("aria-sort");
  column.cell.setAttribute("aria-sort", state.sign > 0 ? "ascending" : "descending");
  search();
}

function search() {
  const query = state.query.trim().toLowerCase();
  if (query && !haystack) {
    const texts = [...data.columns.filter((column) => !column.numbers), data.terms];
    haystack = everyRow.map((row) => texts.map((c) => textOf(c, row)).join("\n").toLowerCase());
  }
  found = ordered.filter(
    (row) => (!state.group || data.groups[row] & state.group) && (!query || haystack[row].includes(query)),
  );
  state.page = 0;
  state.cards = FIRST_CARDS;
  for (const button of byId("groups").children) {
    button.setAttribute("aria-pressed", Number(button.dataset.group) === state.group);
  }
  showRows();
  showCards();
}

function element(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function fill(cell, column, row) {
  const text = textOf(column, row);
  if (column.kind === "id") {
    const drawn = row in data.cards;
    const name = element(cell, drawn ? "a" : "span", "", text);
    if (drawn) name.href = `#product-${data.cards[row]}`;
    cell.title = text;
  } else if (column.kind === "outlook" && text) {
    element(cell, "span", data.groups[row] & SOON ? "tag soon" : "tag", text);
  } else {
    cell.textContent = text;
    if (column.kind === "note") cell.classList.add(data.groups[row] & FAILED ? "failed" : "doubtful");
  }
}

function showRows() {
  const first = state.page * PAGE_ROWS;
  const rows = found.slice(first, first + PAGE_ROWS);
  const body = byId("table").tBodies[0];
  body.replaceChildren();
  for (const row of rows) {
    const line = element(body, "tr");
    for (const column of data.columns) fill(element(line, "td", column.kind), column, row);
  }
  const [from, to, all] = [first + 1, first + rows.length, found.length].map(whole.format);
  byId("shown").textContent = rows.length ? `${from} to ${to} of ${all}` : "No product matches.";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE_ROWS >= found.length;
}

// The charts follow the table's search and order.
function showCards() {
  const numbers = found.filter((row) => row in data.cards).map((row) => data.cards[row]);
  for (const card of cards) card.hidden = true;
  for (const number of numbers.slice(0, state.cards)) {
    cards[number].hidden = false;
    byId("more").parentNode.before(cards[number]);
  }
  byId("more").hidden = numbers.length <= state.cards;
  byId("more").textContent = `Show ${whole.format(numbers.length - state.cards)} more`;
  byId("undrawn").hidden = numbers.length > 0 || cards.length === 0;
}

function reveal(hash) {
  const card = cards[/^#product-(\d+)$/.exec(hash)?.[1]];
  if (card) card.hidden = false;
  return card;
}

function turn(pages) {
  state.page += pages;
  showRows();
}

for (const column of data.columns) {
  column.cell = element(byId("table").tHead.rows[0], "th", column.kind);
  column.cell.scope = "col";
  element(column.cell, "button", "", column.head);
  column.cell.addEventListener("click", () => sortBy(column));
}
for (const button of document.querySelectorAll("[data-group]")) {
  button.addEventListener("click", () => {
    state.group = Number(button.dataset.group);
    state.query = byId("search").value = button.dataset.search ?? "";
    search();
    if (button.closest(".overview")) byId("portfolio").scrollIntoView();
  });
}
byId("search").addEventListener("input", (event) => {
  state.query = event.target.value;
  search();
});
byId("previous").addEventListener("click", () => turn(-1));
byId("next").addEventListener("click", () => turn(1));
byId("more").addEventListener("click", () => {
  state.cards = Infinity;
  showCards();
});
document.addEventListener("click", (event) => reveal(event.target.closest("a")?.hash));

document.body.classList.add("live");
search();
reveal(location.hash)?.scrollIntoView();
