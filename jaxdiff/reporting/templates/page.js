// The page's state lives in its address, so that links, a reload and Back all keep the place.

const PAGE_ROWS = 25;
const MOST_PRINTED = 5000;
const STATE = ["product", "family", "view", "q", "sort", "page"];

function startProducts(products) {
  const sums = dataOf("sums");
  let [state, found, printing, sumShown] = [{}, [], false, null];

  function stateOf(hash) {
    const given = new URLSearchParams(hash.slice(1));
    return Object.fromEntries(STATE.map((key) => [key, given.get(key) ?? ""]));
  }

  function address(changes) {
    return `#${new URLSearchParams(Object.entries({ ...state, ...changes }).filter(([, value]) => value))}`;
  }

  const link = (product) => address({ product });
  const lastPage = () => Math.max(Math.ceil(found.length / PAGE_ROWS), 1);
  const pageNumber = () => Math.min(Math.max(parseInt(state.page, 10) || 1, 1), lastPage());

  function remember() {
    try {
      history.replaceState({ focus: document.activeElement.id }, "", address({}));
    } catch {
      // Browsers limit how often the address may change. The next change catches up.
    }
  }

  function update(changes) {
    state = { ...state, page: "", ...changes };
    show();
    remember();
  }

  function show() {
    found = products.find(state);
    byId("product").hidden = !state.product;
    byId("overview").hidden = Boolean(state.product);
    if (state.product) {
      const at = found.indexOf(products.ids.indexOf(state.product));
      const neighbours = [at - 1, at + 1].map((place) => (at < 0 ? undefined : products.ids[found[place]]));
      return showCard(byId("product"), products, state.product, link, neighbours);
    }
    showControls();
    showSum();
    showRows();
    showFound();
  }

  function showControls() {
    if (byId("search").value !== state.q) byId("search").value = state.q;
    const view = shared.groups.includes(state.view) ? state.view : "";
    for (const button of document.querySelectorAll("#views [data-view]")) {
      button.setAttribute("aria-pressed", button.dataset.view === view);
    }
    for (const button of document.querySelectorAll("#families button")) {
      button.setAttribute("aria-pressed", (button.dataset.family ?? "") === state.family);
    }
    Object.assign(byId("family-filter"), { hidden: !state.family, textContent: `${state.family} ×` });
    for (const anchor of document.querySelectorAll("[data-product]")) anchor.href = link(anchor.dataset.product);
    for (const { key, cell } of products.columns) {
      const order = { [key]: "ascending", [`-${key}`]: "descending" }[state.sort];
      cell.setAttribute("aria-sort", order ?? "none");
    }
  }

  function showSum() {
    const number = Math.max(sums.findIndex((sum) => sum.family === state.family), 0);
    if (!sums.length || number === sumShown) return;
    sumShown = number;
    document.querySelectorAll(".sum").forEach((block, at) => (block.hidden = at !== number));
    for (const id of ["sum-chart", "sum-periods"]) byId(id).replaceChildren();
    if (sums[number].chart) drawChart(byId("sum-chart"), sums[number].chart);
    periodTable(byId("sum-periods"), periodsOf(sums[number].periods), sums[number].exact ? undefined : "All low to all high");
  }

  function showRows() {
    const first = printing ? 0 : (pageNumber() - 1) * PAGE_ROWS;
    const rows = found.slice(first, first + (printing ? MOST_PRINTED : PAGE_ROWS));
    products.fill(byId("table").tBodies[0], rows, link);
    const [from, to, all] = [first + 1, first + rows.length, found.length].map(whole.format);
    byId("shown").textContent = rows.length ? `${from} to ${to} of ${all}` : "";
    // A disabled button would drop the keyboard's focus.
    byId("previous").setAttribute("aria-disabled", pageNumber() === 1);
    byId("next").setAttribute("aria-disabled", pageNumber() === lastPage());
  }

  function showFound() {
    const column = products.column("total") ?? products.column("next");
    const total = column && amount(found.reduce((sum, row) => sum + (column.values[row] || 0), 0));
    const filters = [state.family, byId(`view-${state.view}`)?.textContent, state.q && `“${state.q}”`].filter(Boolean);
    const which = counted(found.length, "product") + (filters.length ? ` (${filters.join(", ")})` : "");
    const [whose, verb] = found.length === 1 ? ["Its forecast", "is"] : ["Their forecasts", "add up to"];
    const added = column ? ` ${whose} for the ${column.head.toLowerCase()} ${verb} ${total}.` : "";
    const caveat = sums[0]?.exact && found.length > 1 ? " A sum of medians tends to be below the median of the sum." : "";
    byId("found").textContent = found.length ? `${which}.${added}${caveat}` : "No product matches.";
    if (!byId("found-details")) return;
    const lacking = found.filter((row) => !products.card(row)).length;
    byId("partial").hidden = !lacking;
    byId("partial").textContent = `The page lacks the figures by ${shared.unit} of ${whole.format(lacking)} of these, so their download and their sum by ${shared.unit} leave those out. The forecast's own file has them.`;
    byId("found-periods").replaceChildren();
    if (byId("found-details").open) {
      periodTable(byId("found-periods"), addedUp(products.periods(found).map(([, one]) => one)), "All low to all high");
    }
  }

  // After a link, Back or a reload. The focus returns to where it was, or to the product's row.
  function arrive() {
    const [left, pressed] = [state.product, document.activeElement.id];
    const remembered = history.state?.focus;
    state = stateOf(location.hash);
    const row = products.ids.indexOf(left);
    const at = state.product || remembered ? -1 : products.find(state).indexOf(row);
    if (at >= 0) state.page = at < PAGE_ROWS ? "" : `${Math.floor(at / PAGE_ROWS) + 1}`;
    show();
    const stepping = ["earlier", "later"].includes(pressed) && pressed;
    const wanted = state.product ? [stepping, "product-heading"] : left ? [`row-${row}`, "products-heading"] : [];
    const target = [remembered, ...wanted].map((id) => id && byId(id)).find((one) => one?.offsetParent);
    if (state.product) scrollTo(0, 0);
    target?.focus();
  }

  function setPrinting(now) {
    const focus = document.activeElement.id;
    printing = now;
    showRows();
    if (focus) byId(focus)?.focus({ preventScroll: true });
  }

  const on = (id, type, listener) => byId(id)?.addEventListener(type, listener);
  for (const column of products.columns) {
    column.cell = Object.assign(element(byId("table").tHead.rows[0], "th", products.classOf(column)), { scope: "col" });
    element(column.cell, "button", "", column.head).id = `sort-${column.key}`;
    const [first, second] = column.numbers ? [`-${column.key}`, column.key] : [column.key, `-${column.key}`];
    column.cell.addEventListener("click", () => update({ sort: state.sort === first ? second : first }));
  }
  for (const button of document.querySelectorAll("[data-view]")) {
    button.addEventListener("click", () => {
      update({ view: button.dataset.view });
      if (!button.closest("#attention")) return;
      byId("portfolio").scrollIntoView();
      byId(`view-${state.view}`).focus();
    });
  }
  for (const button of document.querySelectorAll("#families button")) {
    button.addEventListener("click", () => update({ family: button.dataset.family ?? "" }));
  }
  on("family-filter", "click", () => {
    byId("search").focus();
    update({ family: "" });
  });
  on("search", "input", (event) => update({ q: event.target.value }));
  on("previous", "click", () => update({ page: `${Math.max(pageNumber() - 1, 1)}` }));
  on("next", "click", () => update({ page: `${Math.min(pageNumber() + 1, lastPage())}` }));
  on("download-rows", "click", () => download("products.csv", products.csvRows(found)));
  on("download-forecasts", "click", () => download("forecasts.csv", forecastRows(products.periods(found))));
  on("found-details", "toggle", showFound);
  addEventListener("focusin", remember);
  addEventListener("hashchange", arrive);
  addEventListener("keydown", (event) => event.key === "Escape" && state.product && byId("back").click());
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  arrive();
}

document.body.classList.add("live");
for (const chart of dataOf("backtest") ?? []) drawChart(byId("backtest-charts"), chart);
if (byId("table-data")) startProducts(new Products(dataOf("table")));
