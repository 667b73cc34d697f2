// Runs side by side: their answers, and the inputs in which they differ.

import { ask } from "./api.js";
import { h, heading, link } from "./dom.js";
import { amount, assetName, badges, percent, sizes } from "./words.js";

const money = (pick) => (result) => amount(pick(result), result.currency);
const FIGURES = {
  Capital: money((r) => r.finance?.capital),
  "Yearly saving, as operated": money((r) => r.operated?.saving_per_year),
  "Net present value, as operated": money((r) => r.operated?.net_present_value),
  "Payback, as operated": (r) => amount(r.operated?.payback_years, "years"),
  "Steps past a limit, as operated": (r) => amount(r.operated?.breach_steps),
  "Yearly saving, with foresight": money((r) => r.finance?.saving_per_year),
  "Net present value, with foresight": money((r) => r.finance?.net_present_value),
  "Payback, with foresight": (r) => amount(r.finance?.payback_years, "years"),
  "Bill before": money((r) => r.finance?.bill_before),
  "Bill after, as operated": money((r) => r.operated?.monthly_bills.reduce((a, b) => a + b, 0)),
  "Bill after, with foresight": money((r) => r.finance?.bill),
  "Total cost, with foresight": money((r) => r.cost),
  "Renewable share": (r) => percent(r.renewable_share),
  "Made-up figures": (r) => r.placeholders?.length || null,
};

export async function comparePage(query) {
  const runs = await Promise.all(query.getAll("run").map((name) => ask("GET", "run", { name })));
  const results = runs.map((run) => run.result);
  const union = (keysOf) => [...new Set(results.flatMap((result) => [...keysOf(result)]))];
  const row = (label, cell) => [label, results.map(cell)];
  const assets = union((r) => sizes(r).keys()).map((name) =>
    row(assetName(name), (r) => sizes(r).get(name)),
  );
  const figures = Object.entries(FIGURES).map(([label, cell]) => row(label, cell));
  const inputs = union((r) => Object.keys(r.inputs ?? {}))
    .map((key) =>
      row(h("code", key), (r) => (key in (r.inputs ?? {}) ? String(r.inputs[key]) : null)),
    )
    .filter(([, cells]) => new Set(cells).size > 1);
  const head = runs.map(({ run, result }) =>
    h(
      "th",
      { scope: "col" },
      h("a", { href: link("run", { name: run }) }, run),
      h("p", badges(result)),
    ),
  );
  const part = (title, rows) => {
    const lines = rows
      .filter(([, cells]) => cells.some((cell) => cell != null))
      .map(([label, cells]) =>
        h(
          "tr",
          h("th", { scope: "row" }, label),
          cells.map((cell) => h("td", cell ?? "–")),
        ),
      );
    return (
      lines.length > 0 &&
      h(
        "tbody",
        h("tr.part", h("th", { colspan: runs.length + 1, scope: "rowgroup" }, title)),
        lines,
      )
    );
  };
  const table = h(
    "table",
    { style: `min-width: ${6.5 * (runs.length + 1)}rem` },
    h("thead", h("tr", h("td"), head)),
    part("Sizes", assets),
    part("Money and guarantee", figures),
    part("Inputs that differ", inputs),
  );
  return [
    heading("Side by side"),
    h("div.card.scrolls", { tabindex: 0, role: "region", "aria-label": "Comparison" }, table),
  ];
}
