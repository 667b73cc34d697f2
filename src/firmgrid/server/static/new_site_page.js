// From downloads to a first case.

import { ask, setup, upload } from "./api.js";
import {
  button,
  fill,
  go,
  h,
  heading,
  labelled,
  link,
  notice,
  prose,
  select,
  working,
} from "./dom.js";
import { readingPanel } from "./reading.js";

const USES = {
  load: ["Load", "load", "A meter export or a load profile. Without one, an example stands in."],
  pv: [
    "PV output",
    "pv",
    "Measured, or modelled by PVGIS or PVWatts. Without one, there is no PV.",
  ],
  prices: [
    "Price",
    "buy",
    "Only for a tariff that follows the market. Type any other in the next step.",
  ],
};
const blank = () => ({ name: "", timezone: "", files: {} });
const remembered = () => JSON.parse(sessionStorage.getItem("new site")) ?? blank();
let arriving = [];

export function handOver(files) {
  arriving = files;
  go("new");
}

export function dropZone(take) {
  const onchange = () => {
    const files = [...input.files];
    input.value = "";
    return take(files);
  };
  const input = h("input.unseen", { type: "file", multiple: true, onchange });
  const hover = (on) => () => zone.classList.toggle("over", on);
  const ondrop = (event) => (hover(false)(), take([...event.dataTransfer.files]));
  const zone = h(
    "label.drop",
    { ondragover: hover(true), ondragleave: hover(false), ondrop },
    input,
    h("strong", "Drop your downloads here, or choose files"),
    h(
      "span.help",
      `Meter, PV and price files as they came, or a case file. Up to ${setup.upload_bytes / 1e6} MB each.`,
    ),
  );
  return zone;
}

export async function newSitePage(_, signal) {
  ask("POST", "warm").catch(() => {});
  let { files } = await ask("GET", "folder");
  const site = remembered();
  const remember = () => sessionStorage.setItem("new site", JSON.stringify(site));
  const news = h("div.stack", { "aria-live": "polite" });
  const slots = Object.fromEntries(Object.keys(USES).map((use) => [use, h("section.card.stack")]));

  function drawSlot(use) {
    const [title, role, help] = USES[use];
    if (!files.includes(site.files[use]?.file)) delete site.files[use];
    const chosen = site.files[use];
    const onchange = ({ target }) => {
      choose(use, target.value);
      slots[use].querySelector("select").focus();
    };
    const options = [["", "None"], ...files.map((file) => [file, file])];
    fill(
      slots[use],
      h("div", h("h2", title), h("p.help", help)),
      h("div.fields", labelled(`${title} file`, select(options, chosen?.file ?? "", { onchange }))),
      chosen && readingPanel({ ...chosen, role, timezone: site.timezone || null }, remember),
    );
  }

  function choose(use, file) {
    site.files[use] = { file, answers: {} };
    drawSlot(use);
    remember();
  }

  async function takeOne(file, filled) {
    const name = await upload(file);
    ({ files } = await ask("GET", "folder"));
    const renamed = name !== file.name && ` Another ${file.name} was here already.`;
    if (/\.toml$/i.test(name)) {
      return notice(
        "plain",
        h("a", { href: link("case", { name }) }, `Open the case ${name}`),
        renamed,
      );
    }
    const { uses } = await ask("POST", "uses", { name });
    const free = uses.filter((use) => !filled.has(use));
    for (const use of free) (filled.add(use), choose(use, name));
    if (!free.length)
      return notice("plain", `${name} is stored. Choose it below where it belongs.`, renamed);
    return renamed && notice("plain", `Stored as ${name}.`, renamed);
  }

  async function take(dropped) {
    const filled = new Set();
    fill(news);
    for (const file of dropped) {
      const line = news.appendChild(working(`Reading ${file.name}`));
      const said = await takeOne(file, filled).catch((error) =>
        notice("bad", prose(error.message)),
      );
      line.replaceWith(said || "");
    }
    // Every list must offer the new files, and what is drawn already stays.
    for (const list of Object.values(slots).map((slot) => slot.querySelector("select"))) {
      const fresh = files.filter((file) => ![...list.options].some(({ value }) => value === file));
      list.append(...fresh.map((file) => h("option", { value: file }, file)));
    }
  }

  const trouble = h("div", { role: "alert" });
  async function create() {
    try {
      const body = { ...site, timezone: site.timezone || null };
      const { name, assumed } = await ask("POST", "init", { body });
      sessionStorage.setItem(`assumed ${name}`, JSON.stringify(assumed));
      sessionStorage.removeItem("new site");
      if (!signal.aborted) go("case", { name });
    } catch (error) {
      fill(trouble, notice("bad", prose(error.message)));
    }
  }

  const drawSlots = () => Object.keys(USES).forEach(drawSlot);
  const typed = (key, then, attributes) => {
    const onchange = ({ target }) => ((site[key] = target.value.trim()), remember(), then?.());
    return h("input", { value: site[key], onchange, autocomplete: "off", ...attributes });
  };
  drawSlots();
  take(arriving.splice(0));
  return [
    heading(
      "A new site",
      "Check that each file was read as you expect. Costs and limits come next.",
    ),
    dropZone(take),
    news,
    h(
      "section.card.stack",
      h("h2", "Site"),
      h(
        "div.fields",
        labelled("Name of the site", typed("name", null, { maxlength: 200 }), {
          help: "It heads the report.",
        }),
        labelled(
          "Time zone",
          typed("timezone", drawSlots, { list: "zones", placeholder: "As the files say" }),
          {
            help: "The site's clock, such as Europe/Berlin.",
          },
        ),
      ),
    ),
    Object.values(slots),
    trouble,
    h(
      "div.bar",
      h("span.help", "The case is an ordinary file in your folder."),
      button("Create the case", create, ".primary"),
    ),
  ];
}
