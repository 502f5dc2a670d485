"use strict";
// Data reaches the page only as text nodes, never as markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("fund-data").textContent);
const PAGE = 25;
const everyFund = data.name.map((_, fund) => fund);
const searchable = everyFund.map((f) => [data.name[f], data.lei[f], data.manager[f], data.domicile[f]].join("\n").toLowerCase());
const view = { scenario: data.worst, sort: "shortfall", descending: true, page: 0, open: new Set() };
const decimal = new Intl.NumberFormat("en-GB", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const alphabet = new Intl.Collator("en-GB", { numeric: true });
const count = (n) => n.toLocaleString("en-GB");
const now = (column, fund) => data[column][view.scenario][fund];

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

function millions(thousands) {
  if (thousands === null) return "unknown";
  if (thousands === 0) return "0";
  if (Math.abs(thousands) < 50) return thousands > 0 ? "<0.1" : ">−0.1";
  return decimal.format(thousands / 1000).replace("-", "−");
}

function breakingPoint(column, fund) {
  if (data[column][fund] !== null) return count(data[column][fund]).replace("-", "−");
  return data.gaps[fund] ? "unknown" : "not reached";
}

// Worst first. An unknown verdict outranks any outcome that would reassure.
const OUTCOMES = [
  ["short", "Short", (f, s) => data.shortfall[s][f] > 0],
  ["short", "Short if revalued", (f, s) => data.shortfall_full_reval[s][f] > 0],
  ["gaps", "Not known", (f, s) => data.unknown[s][f]],
  ["sells", "Sells bonds", (f, s) => data.shortfall_cash_mmf[s][f] > 0],
  ["pays", "Pays", () => true],
];
const rank = (fund, scenario) => OUTCOMES.findIndex(([, , applies]) => applies(fund, scenario));
function badge(fund, scenario) {
  const [className, text] = OUTCOMES[rank(fund, scenario)];
  return make("span", `badge ${className}`, text);
}

const FILTERS = {
  all: () => true,
  short: (f) => now("shortfall", f) > 0,
  ever: (f) => data.scenarios.some((_, s) => rank(f, s) < 2),
  sells: (f) => now("shortfall_cash_mmf", f) > 0,
  buffer: (f) => data.under_buffer[f],
  gaps: (f) => data.gaps[f],
  warned: (f) => data.warnings[f],
};

function sortKey(column, fund) {
  if (column === "outcome") return -rank(fund, view.scenario);
  if (column.endsWith("_bp")) return data[column][fund] === null ? (data.gaps[fund] ? null : 1e9) : Math.abs(data[column][fund]);
  return Array.isArray(data[column][0]) ? now(column, fund) : data[column][fund];
}

function chosenFunds() {
  const text = byId("search").value.trim().toLowerCase();
  const kept = FILTERS[byId("show").value];
  const keys = everyFund.map((fund) => sortKey(view.sort, fund));
  const compare = view.sort === "name" ? alphabet.compare : (a, b) => a - b;
  const sign = view.descending ? -1 : 1;
  return everyFund
    .filter((fund) => kept(fund) && searchable[fund].includes(text))
    .sort((a, b) => (keys[a] === null) - (keys[b] === null) || sign * compare(keys[a], keys[b]));
}

function smallTable(title, headers, rows) {
  const line = (tag, cells) => make("tr", "", ...cells.map((cell, at) => make(tag, at ? "" : "text", cell)));
  const body = make("tbody", "", ...rows.map((cells) => line("td", cells)));
  return make("table", "", make("caption", "", title), make("thead", "", line("th", headers)), body);
}

function scenarioTable(fund) {
  const detailed = fund < data.calls.length;
  const columns = [
    detailed && ["Margin calls", data.detail.margin_call],
    detailed && ["Collateral calls", data.detail.collateral_call],
    ["Demand", data.liquidity_demand],
    ["Unpaid after cash, MMFs", data.shortfall_cash_mmf],
    detailed && ["Unpledged bonds", data.detail.unpledged_bonds],
    ["Shortfall", data.shortfall],
    ["Shortfall if revalued", data.shortfall_full_reval],
    detailed && ["Stressed NAV", data.detail.nav_stressed],
  ].filter(Boolean);
  const rows = data.scenarios.map((name, s) => [name, ...columns.map(([, grid]) => millions(grid[s][fund])), badge(fund, s)]);
  return smallTable(`By scenario, ${data.currency} million`, ["Scenario", ...columns.map(([name]) => name), "Outcome"], rows);
}

function detailRow(fund) {
  const amount = (column) => (data[column][fund] === null ? "unknown" : `${data.currency} ${millions(data[column][fund])} million`);
  const facts = { LEI: data.lei[fund], Manager: data.manager[fund], Domicile: data.domicile[fund], Cash: amount("cash"), MMFs: amount("mmf") };
  const stated = Object.entries(facts).filter(([, value]) => value).map(([name, value]) => `${name}: ${value}`);
  const parts = [make("p", "", stated.join(" · "))];
  if (data.unpriced_trades[fund]) {
    const text = `Unpriced trades: ${count(data.unpriced_trades[fund])} (notional ${amount("unpriced_notional")}). They make no call here, so demand may be too low.`;
    parts.push(make("p", "caution", text));
  }
  if (data.cash[fund] === null || data.mmf[fund] === null) parts.push(make("p", "caution", "An unknown liquid asset pays nothing here, so a shortfall may be too high."));
  if (data.warnings[fund]) parts.push(make("p", "caution", `Data warnings: ${data.warnings[fund].replaceAll("_", " ")}.`));
  const points = { Cash: "cash_bp", "Cash and MMFs": "cash_mmf_bp", "All liquid assets": "liquid_assets_bp", NAV: "nav_bp" };
  const pair = [smallTable("Breaking points", ["Runs out of", "Shock, bp"], Object.entries(points).map(([name, column]) => [name, breakingPoint(column, fund)]))];
  const calls = data.calls[fund];
  if (!calls) pair.push(make("p", "", `The breakdown of calls is in this file only for the worst ${count(data.calls.length)} funds.`));
  else if (calls.length) {
    const rows = calls.map(([name, total]) => [name, millions(total)]);
    pair.push(smallTable(`Largest calls under ${data.scenarios[data.worst]}`, ["Counterparty", `${data.currency} million`], rows));
  }
  const cell = make("td", "text", ...parts, make("div", "scroll", scenarioTable(fund)), make("div", "pair", ...pair));
  cell.colSpan = byId("fund-table").tHead.rows[0].cells.length;
  return make("tr", "detail", cell);
}

function fundRows(fund) {
  const name = make("button", "fund", data.name[fund]);
  const amounts = [data.nav[fund], ...["liquidity_demand", "shortfall_cash_mmf", "shortfall"].map((column) => now(column, fund))];
  const flag = data.gaps[fund] ? "gaps" : data.warnings[fund] ? "warning" : "";
  const heading = make("th", "text", name);
  heading.scope = "row";
  const row = make(
    "tr", "fund-row", heading,
    make("td", "text", badge(fund, view.scenario)),
    ...amounts.map((value) => make("td", "", millions(value))),
    make("td", "", breakingPoint("liquid_assets_bp", fund)),
    make("td", data.under_buffer[fund] ? "under" : "", breakingPoint("nav_bp", fund)),
    make("td", "text flag", flag),
  );
  name.setAttribute("aria-expanded", view.open.has(fund));
  name.addEventListener("click", () => {
    if (view.open.delete(fund)) row.nextElementSibling.remove();
    else {
      view.open.add(fund);
      row.after(detailRow(fund));
    }
    name.setAttribute("aria-expanded", view.open.has(fund));
  });
  return view.open.has(fund) ? [row, detailRow(fund)] : [row];
}

const sorters = [...document.querySelectorAll("[data-sort]")];

function draw() {
  const funds = chosenFunds();
  const first = view.page * PAGE;
  const shown = funds.slice(first, first + PAGE);
  byId("fund-table").tBodies[0].replaceChildren(...shown.flatMap(fundRows));
  const short = everyFund.filter(FILTERS.short).length;
  const hidden = short - shown.filter(FILTERS.short).length;
  const elsewhere = everyFund.filter((f) => !FILTERS.short(f) && data.shortfall.some((grid) => grid[f] > 0)).length;
  byId("shown").textContent = [
    shown.length ? `Showing ${count(first + 1)}–${count(first + shown.length)} of ${count(funds.length)}` : "No fund matches",
    funds.length < everyFund.length ? ` (filtered from ${count(everyFund.length)}).` : ".",
    ` Short under ${data.scenarios[view.scenario]}: ${count(short)}`,
    hidden ? `, of which ${count(hidden)} not on this page.` : ".",
    elsewhere ? ` Short only under another scenario: ${count(elsewhere)}.` : "",
  ].join("");
  byId("previous").disabled = view.page === 0;
  byId("next").disabled = first + PAGE >= funds.length;
  for (const button of sorters) {
    const order = view.descending ? "descending" : "ascending";
    button.parentElement.setAttribute("aria-sort", button.dataset.sort === view.sort ? order : "none");
  }
}

function change(changes) {
  Object.assign(view, { page: 0 }, changes);
  draw();
}

for (const button of sorters) {
  const sort = button.dataset.sort;
  const worstIsLargest = sort !== "name" && !sort.endsWith("_bp");
  button.addEventListener("click", () => change({ sort, descending: view.sort === sort ? !view.descending : worstIsLargest }));
}
byId("scenario").append(...data.scenarios.map((name, s) => new Option(name, s, false, s === view.scenario)));
byId("scenario").addEventListener("change", (event) => change({ scenario: Number(event.target.value) }));
byId("search").addEventListener("input", () => change({}));
byId("show").addEventListener("change", () => change({}));
byId("previous").addEventListener("click", () => change({ page: view.page - 1 }));
byId("next").addEventListener("click", () => change({ page: view.page + 1 }));
// Whoever prints the report needs all who are to be called.
addEventListener("beforeprint", () => document.querySelector("#to-call details")?.setAttribute("open", ""));
byId("explorer").hidden = false;
draw();
