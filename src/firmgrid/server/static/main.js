// Shows the screen that the address names.

import { ask, setup } from "./api.js";
import { casePage } from "./case_page.js";
import { comparePage } from "./compare_page.js";
import { fill, h, heading, labelled, notice, prose, warn } from "./dom.js";
import { homePage } from "./home_page.js";
import { newSitePage } from "./new_site_page.js";
import { runPage, runsPage } from "./run_pages.js";
import { solvePage } from "./solve_page.js";

const PAGES = {
  "": homePage,
  new: newSitePage,
  case: casePage,
  solve: solvePage,
  run: runPage,
  runs: runsPage,
  compare: comparePage,
};
const TABS = { case: "", solve: "runs", run: "runs", compare: "runs" };
const main = document.getElementById("main");
let visit = new AbortController();

/** A page is given its query, and a signal that ends when the user leaves it. */
async function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const [, name = "", query] = location.hash.match(/^#\/(\w*)\??(.*)/) ?? [];
  let content;
  try {
    if (!setup.form) await prepare();
    const page = Object.hasOwn(PAGES, name) ? PAGES[name] : homePage;
    content = await page(new URLSearchParams(query), signal);
  } catch (error) {
    if (!error.status) console.error(error);
    content =
      error.status === 401
        ? tokenPage()
        : [heading("This cannot be shown"), notice("bad", prose(error.message))];
  }
  if (signal.aborted) return;
  warn("");
  fill(main, content);
  for (const tab of document.querySelectorAll(".top nav a")) {
    tab.ariaCurrent = tab.hash === `#/${TABS[name] ?? name}` ? "page" : null;
  }
  document.title = `${main.querySelector("h1").textContent} · firmgrid`;
  scrollTo(0, 0);
  main.querySelector("h1").focus({ preventScroll: true });
  main.firstElementChild.dispatchEvent(new Event("shown"));
}

async function prepare() {
  Object.assign(setup, await ask("GET", "setup"));
  document.body.append(
    h(
      "datalist",
      { id: "zones" },
      setup.zones.map((zone) => h("option", zone)),
    ),
  );
}

function tokenPage() {
  const token = h("input", { type: "password", autocomplete: "current-password", required: true });
  const onsubmit = async (event) => {
    event.preventDefault();
    const authorization = `Bearer ${token.value.replace(/[^!-~]/g, "")}`;
    await ask("POST", "session", { headers: { authorization } });
    await show();
  };
  const field = labelled("Token", token, { help: "The one that the server was started with." });
  return [
    heading("Sign in"),
    h("form.card.narrow.stack", { onsubmit }, field, h("button.primary", "Open")),
  ];
}

addEventListener("hashchange", show);
// A file dropped beside its target must not replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
show();
