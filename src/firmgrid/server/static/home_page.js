// The first screen: a new site, the folder's cases, and the examples.

import { ask, setup } from "./api.js";
import { button, go, h, heading, link } from "./dom.js";
import { dropZone, handOver } from "./new_site_page.js";
import { solvesUnderWay } from "./solve_page.js";
import { when } from "./words.js";

export async function homePage() {
  const { cases, solves } = await ask("GET", "folder");
  cases.sort((a, b) => b.changed - a.changed);
  return [
    heading(
      "Size a site, with proof",
      "Find the cheapest PV, battery and generators that keep every limit, for everything inside the ranges that you state.",
    ),
    solvesUnderWay(solves),
    dropZone(handOver),
    cases.length > 0 &&
      h("section", h("h2", `Cases in ${setup.folder}`), h("ul.rows.card", cases.map(caseRow))),
    h("section", h("h2", "Examples"), h("div.tiles", Object.entries(setup.examples).map(example))),
  ];
}

const caseRow = ({ name, title, changed }) =>
  h(
    "li",
    h("div", h("a", { href: link("case", { name }) }, title), h("p.help", name)),
    h("span.help", when(changed)),
  );

function example([name, title]) {
  const open = async () => go("case", await ask("POST", "example", { name }));
  return button([h("strong", title), h("span.help", `Open a copy of ${name}.toml`)], open, ".card");
}
