// A case, section by section. Every change is saved as it is made.

import { address, ask } from "./api.js";
import { CaseStore, fieldsOf } from "./case_store.js";
import { button, fill, go, h, heading, labelled, link, notice, prose } from "./dom.js";
import { RANGE_KEYS } from "./layout.js";
import { holder, markFault, markPlaceholder } from "./marks.js";
import { Form, lower } from "./tables.js";

/** Tables by section. A key that is in none of them is in the first. */
const SECTIONS = {
  Site: [],
  Load: ["load", "users"],
  Equipment: ["pv", "battery", "sources", "generators"],
  "Grid and tariff": ["grid", "tariff"],
  Risk: ["outages", "goals"],
  Money: ["economics"],
  Text: [],
};

function sectionOf(key) {
  const parts = key.split(".");
  if (RANGE_KEYS.includes(parts.at(-1)) && !parts.includes("sum")) return "Risk";
  return Object.keys(SECTIONS).find((name) => SECTIONS[name].includes(parts[0])) ?? "Site";
}

/** A fault that only a solve could find, for the form to show at its key. */
let handed = null;

export function showFault(name, fault) {
  handed = fault;
  location.replace(link("case", { name }));
}

export async function casePage(query, signal) {
  const name = query.get("name");
  const [view, { files }] = await Promise.all([ask("GET", "case", { name }), ask("GET", "folder")]);
  const store = new CaseStore(view, files);
  const form = new Form(store, draw);
  const found = handed;
  handed = null;
  if (found) store.faults.unshift(found);
  let section = Object.hasOwn(SECTIONS, query.get("section")) ? query.get("section") : "Site";
  const [body, summary, state] = [
    h("div.stack.form"),
    h("div.stack"),
    h("span.help", { role: "status" }),
  ];
  const tabs = Object.keys(SECTIONS).map((title) =>
    button([title, h("span.count")], () => open(title), "", { "data-section": title }),
  );
  const undo = button("Undo", () => store.undo());

  async function open(title, key) {
    await store.settled();
    section = title;
    history.replaceState(null, "", link("case", { name, section }));
    draw(key);
    if (key === undefined) scrollTo(0, 0);
  }

  function draw(key) {
    if (!store.tables) section = "Text";
    fill(body, section === "Text" ? textEditor(store) : sectionForm(form, section), onward());
    annotate();
    if (key === undefined) return;
    const target = holder(body, key, true) ?? body;
    for (let fold = target; (fold = fold.parentElement?.closest("details"));) fold.open = true;
    (
      target.querySelector("input:not([hidden]), select, textarea") ??
      target.querySelector("button")
    )?.focus();
  }

  function onward() {
    const next = Object.keys(SECTIONS)
      .slice(0, -1)
      .find((_, at, all) => all[at - 1] === section);
    return (
      next &&
      h(
        "div",
        button(`Next: ${lower(next)}`, () =>
          open(next).then(() => tabs.find((tab) => tab.ariaCurrent).focus()),
        ),
      )
    );
  }

  function annotate() {
    const here = (key) => sectionOf(key) === section;
    for (const old of body.querySelectorAll(".error")) fill(old);
    for (const old of body.querySelectorAll("[aria-invalid]")) old.ariaInvalid = null;
    for (const old of body.querySelectorAll(".made-up")) {
      if (!store.placeholders.includes(old.dataset.of)) old.remove();
    }
    const elsewhere = store.faults.filter(
      ({ key, message }) => !(here(key) && markFault(body, key, message)),
    );
    for (const key of store.placeholders.filter(here)) markPlaceholder(body, key, store);
    const toField = (key) => button("Show", () => open(sectionOf(key), key), ".quiet");
    fill(
      summary,
      elsewhere
        .slice(0, 4)
        .map(({ key, message }) =>
          notice(
            "bad",
            key && [h("code", key), " "],
            prose(message),
            key && !here(key) && toField(key),
          ),
        ),
    );
    for (const tab of tabs) {
      const title = tab.dataset.section;
      const faults = store.faults.filter(({ key }) => key && sectionOf(key) === title).length;
      const drafts = store.placeholders.filter((key) => sectionOf(key) === title).length;
      tab.ariaCurrent = title === section ? "true" : null;
      tab.lastChild.className = `count ${faults ? "bad" : "doubt"}`;
      fill(
        tab.lastChild,
        (faults || drafts) > 0 && [
          faults || drafts,
          h("span.unseen", faults ? " to mend" : " made up"),
        ],
      );
    }
    state.textContent = stateWords(store);
    undo.disabled = !store.history.length;
    top.querySelector("h1").textContent = String(store.tables?.name ?? name);
  }

  async function solve() {
    await store.settled();
    const [fault] = (store.faults = store.faults.filter((one) => one !== found));
    if (fault) return open(fault.key ? sectionOf(fault.key) : "Text", fault.key);
    if (store.unsaved) return (store.unsaved = false);
    go("solve", { name: (await ask("POST", "solve", { body: { case: name } })).id });
  }

  const copy = async () => (
    await store.settled(),
    go("case", await ask("POST", "case/copy", { name }))
  );
  const download = h(
    "a.button",
    { href: address("case/file", { name }), download: true },
    "Download the case",
  );
  const top = heading(name, name, button("Make a copy", copy), download);
  top.addEventListener("shown", () => found?.key && open(sectionOf(found.key), found.key));
  store.onSaved = (replaced) => (replaced ? draw() : annotate());
  addEventListener("beforeunload", (event) => store.pending && event.preventDefault(), { signal });
  draw();
  return [
    top,
    h(
      "div.split",
      h("nav.tabs", { "aria-label": "Sections" }, tabs),
      h("div.stack", summary, body),
    ),
    h("div.bar", state, h("div.actions", undo, button("Solve", solve, ".primary"))),
  ];
}

function stateWords({ pending, unsaved, faults, placeholders }) {
  if (pending) return "Saving";
  if (unsaved) return "The last change is not saved.";
  if (faults.length) return `Saved, with ${faults.length} to mend.`;
  const count = placeholders.length;
  return count
    ? `Saved. ${count} ${count === 1 ? "figure is" : "figures are"} still made up.`
    : "Saved.";
}

function sectionForm(form, section) {
  const { root } = form.store;
  const fields = fieldsOf(root.shape).filter(({ key }) => sectionOf(key) === section);
  const nested = fields.filter(({ shapes }) => shapes[0].table);
  const plain = fields.filter((field) => !nested.includes(field));
  const place = (field) => SECTIONS[section].indexOf(field.key);
  return [
    plain.length > 0 &&
      h("section.card.stack", h("h2", section), form.fields(root, "the site", plain)),
    section === "Site" && assumptions(form.store.name),
    section === "Risk" && h("section.card.stack", ranges(form)),
    nested
      .toSorted((a, b) => place(a) - place(b))
      .map((field) => h("div.card", form.field(root, field))),
  ];
}

/** What `init` said, for a case that was made in this tab. The file has it as comments. */
function assumptions(name) {
  const notes = JSON.parse(sessionStorage.getItem(`assumed ${name}`)) ?? [];
  const list = h(
    "ul.notes",
    notes.map((note) => h("li", note)),
  );
  return (
    notes.length > 0 && h("section.card.stack", h("h2", "What was assumed at the start"), list)
  );
}

function ranges(form) {
  const groups = [...form.signals()].map(([place, [first, ...labels]]) => {
    const fields = fieldsOf(place.shape).filter(({ key }) => RANGE_KEYS.includes(key));
    const given = fields.some(({ key }) => key in place.content && key !== "growth_per_year");
    const usual = ({ key }) => key in place.content || (!given && ["error", "risk"].includes(key));
    const label = [first, ...labels.map(lower)].join(": ");
    const group = form.group(
      place,
      { label, level: 3 },
      null,
      form.fields(place, "this range", fields, usual),
    );
    return { group, first: given || ["load", "output"].includes(place.key) };
  });
  const certain = groups.filter(({ first }) => !first).map(({ group }) => group);
  const lead =
    "Every limit is proven for all values inside these ranges, and nowhere else. What has no range is taken as certain.";
  return [
    h("div", h("h2", "Ranges"), h("p.help", lead)),
    groups.filter(({ first }) => first).map(({ group }) => group),
    certain.length > 0 &&
      h(
        "details",
        h("summary", "Give a range to prices, limits or efficiencies"),
        h("section.stack", certain),
      ),
  ];
}

function textEditor(store) {
  const onchange = ({ target }) => store.write(target.value);
  const area = h("textarea", {
    value: store.text,
    onchange,
    rows: 28,
    spellcheck: "false",
    wrap: "off",
  });
  const help =
    "The same case as the forms show, with its comments. It is saved when you leave this box.";
  return h("section.card", labelled("The case file", area, { help }));
}
