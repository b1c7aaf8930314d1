// One product: its conclusion, its chart, its figures by period, and what lies behind them.

function listUnder(parent, heading, items, fill = (item, text) => item.append(text)) {
  if (!items) return;
  element(parent, "h3", "", heading);
  const list = element(parent, "ul");
  for (const item of items) fill(element(list, "li"), item);
}

function figureList(parent, figures) {
  const list = element(parent, "dl");
  for (const [name, value] of figures) {
    const pair = element(list, "div");
    element(pair, "dt", "", name);
    element(pair, "dd", "", value);
  }
}

// `link` gives the address of a product, or of the table for none. `neighbours` are ids.
function showCard(article, products, id, link, neighbours) {
  article.replaceChildren();
  const links = element(article, "nav");
  const targets = [["back", "Back to the table", ""], ["earlier", "Previous product", neighbours[0]], ["later", "Next product", neighbours[1]]];
  for (const [name, text, target] of targets) {
    if (target !== undefined) Object.assign(element(links, "a", "", text), { id: name, href: link(target) });
  }
  const heading = Object.assign(element(article, "h2"), { id: "product-heading", tabIndex: -1 });
  element(heading, "bdi", "", id);
  const row = products.ids.indexOf(id);
  if (row < 0) return element(article, "p", "notice", "This report does not list that product.");
  for (const key of ["outlook", "family"]) {
    const text = products.value(products.column(key), row);
    if (text) element(heading, "span", "tag", text);
  }
  const card = products.card(row);
  if (!card) {
    const figures = products.columns.slice(1).map((column) => [column.head, products.text(column, row)]);
    figureList(article, figures.filter(([, text]) => text));
    return element(article, "p", "notice", "To keep it small, this page has no more of this product. Make the report again with its id.");
  }
  const [first, ...rest] = card.conclusion ?? [];
  const conclusion = element(article, "p", "conclusion");
  element(conclusion, "b", "", first);
  conclusion.append(` ${rest.join(" ")}`);
  if (card.remarks) element(article, "p", "remarks", card.remarks.join(" "));
  figureList(article, Object.entries(card.figures ?? {}));
  const chart = card.chart ?? (card.periods && forecastChart(card.periods));
  if (chart) drawChart(article, chart);

  const columns = element(article, "div", "beside");
  if (card.periods) periodTable(columns, periodsOf(card.periods));
  const behind = element(columns, "div", "behind");
  listUnder(behind, "Overrides", card.overrides);
  listUnder(behind, "Drivers", card.drivers);
  listUnder(behind, "Like products", card.alike, (item, [other, why]) => {
    const listed = products.ids.includes(other);
    const name = element(item, listed ? "a" : "span");
    if (listed) name.href = link(other);
    element(name, "bdi", "", other);
    element(item, "span", "quiet", ` (${why})`);
  });
  if (card.history) drawChart(behind, card.history);
  if (card.published) {
    const published = element(article, "details", "published");
    element(published, "summary", "", "The published method's view: T*, VON and the verdict").id = "published";
    element(published, "p", "", card.published.join(" "));
  }
}
