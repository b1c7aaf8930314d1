// The table of products: which rows match, in what order, and their cells.

const MINOR = ["family", "sold", "last", "change", "remaining", "peak_range", "doubt"];

class Products {
  constructor({ columns, groups, cards, terms }) {
    Object.assign(this, { columns, groups, terms, cardNumbers: cards, cards: dataOf("cards") });
    for (const column of columns) {
      if (column.numbers) column.values = parse(column.numbers);
      if (column.upper) column.upper = parse(column.upper);
    }
    this.ids = columns[0].values;
    this.rows = Array.from(this.ids.keys());
  }

  column(key) {
    return this.columns.find((column) => column.key === key);
  }

  card(row) {
    return this.cards[this.cardNumbers[row]];
  }

  value(column, row) {
    return column?.words ? column.words[column.values[row]] : column?.values[row];
  }

  text(column, row) {
    const value = this.value(column, row);
    if (!column.numbers) return value;
    if (column.upper) return between(value, column.upper[row]);
    return (column.key === "change" && value > 0 ? "+" : "") + amount(value);
  }

  // A number per row to sort by; NaN for an empty cell.
  keys(column) {
    if (column.upper) return column.values.map((low, row) => column.upper[row] - low);
    if (column.numbers) return column.values;
    const words = column.words ?? column.values;
    const { compare } = new Intl.Collator("en", { numeric: true });
    const ranks = new Float64Array(words.length);
    Array.from(words.keys())
      .sort((a, b) => compare(words[a], words[b]))
      .forEach((at, rank) => (ranks[at] = words[at] === "" ? NaN : rank));
    return column.words ? Float64Array.from(column.values, (code) => ranks[code]) : ranks;
  }

  // `sort` is a column's key, after a minus for the largest first.
  ordered(sort) {
    const column = this.column(sort.replace("-", ""));
    if (!column) return this.rows;
    if (this.sorted?.sort !== sort) {
      const [keys, sign] = [(column.keys ??= this.keys(column)), sort[0] === "-" ? -1 : 1];
      const empty = (row) => Number.isNaN(keys[row]);
      const rows = this.rows.filter((row) => !empty(row)).sort((a, b) => sign * (keys[a] - keys[b]) || a - b);
      this.sorted = { sort, rows: rows.concat(this.rows.filter(empty)) };
    }
    return this.sorted.rows;
  }

  // Each word must lie in the id or the family, or start a word of the rest: "active" is no "inactive".
  matches(row, words) {
    this.searched ??= this.rows.map((at) => {
      const join = (columns) => columns.map((column) => this.value(column, at) ?? "").join(" ").toLowerCase();
      const rest = ["outlook", "peak", "doubt"].map((key) => this.column(key));
      return [join([this.columns[0], this.column("family")]), ` ${join([...rest, this.terms])}`.replaceAll(",", " ")];
    });
    const [names, rest] = this.searched[row];
    return words.every((word) => names.includes(word) || rest.includes(` ${word}`));
  }

  find({ sort, view, family, q }) {
    const [group, words] = [shared.groups.indexOf(view), q.toLowerCase().split(/\s+/).filter(Boolean)];
    const families = this.column("family");
    return this.ordered(sort).filter(
      (row) =>
        (group < 0 || this.groups[row] & (1 << group)) &&
        (!family || this.value(families, row) === family) &&
        (!words.length || this.matches(row, words)),
    );
  }

  // Pairs of an id and its periods, for those of the rows that have them.
  periods(rows) {
    const held = rows.filter((row) => this.card(row)?.periods);
    return held.map((row) => [this.ids[row], periodsOf(this.card(row).periods)]);
  }

  csvRows(rows) {
    const ends = (column) => ["low", "high"].map((end) => column.key.replace("range", `${end}_${shared.level}`));
    const heads = this.columns.flatMap((column) => (column.upper ? ends(column) : column.key));
    const cells = (row) =>
      this.columns.flatMap((column) => (column.upper ? [column.values[row], column.upper[row]] : this.value(column, row)));
    return [[...heads, "conclusion"], ...rows.map((row) => [...cells(row), this.card(row)?.conclusion?.join(" ") ?? ""])];
  }

  classOf(column) {
    return `${column.kind} ${column.key}${MINOR.includes(column.key) ? " minor" : ""}`;
  }

  // `link` gives the address of a product.
  fill(body, rows, link) {
    body.replaceChildren();
    for (const row of rows) {
      const line = element(body, "tr");
      const name = element(element(line, "td", "id"), "a");
      element(Object.assign(name, { id: `row-${row}`, href: link(this.ids[row]) }), "bdi", "", this.ids[row]);
      for (const column of this.columns.slice(1)) element(line, "td", this.classOf(column), this.text(column, row));
    }
  }
}
