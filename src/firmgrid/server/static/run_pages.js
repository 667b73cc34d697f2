// The list of runs, and one run with its report.

import { address, ask } from "./api.js";
import { button, go, h, heading, link, notice, prose } from "./dom.js";
import { solvesUnderWay } from "./solve_page.js";
import { amount, assetName, badges, capital, returns, sizes, when } from "./words.js";

const LONGER_SECONDS = 1200;

export async function runsPage() {
  const { runs, solves } = await ask("GET", "folder");
  runs.sort((a, b) => b.changed - a.changed);
  const ticked = () =>
    [...list.querySelectorAll(":checked")].map((box) => ["run", box.value]).reverse();
  const compare = button("Compare", () => go("compare", ticked()), ".primary", { disabled: true });
  const list = h(
    "ul.rows.card",
    { onchange: () => (compare.disabled = ticked().length < 2) },
    runs.map(runRow),
  );
  return [
    heading("Runs", "Each is a result folder, whether this page or the command line wrote it."),
    solvesUnderWay(solves),
    runs.length
      ? list
      : h(
          "p.card",
          "There are none yet. ",
          h("a", { href: link("") }, "Open a case"),
          " and solve it.",
        ),
    runs.length > 1 &&
      h("div.bar", h("span.help", "Tick two or more to see them side by side."), compare),
  ];
}

function runRow(run) {
  const bought = [...sizes(run)].map(([name, size]) => `${assetName(name)} ${size}`);
  const box = {
    type: "checkbox",
    value: run.run,
    disabled: run.kind !== "result",
    "aria-label": `Compare ${run.run}`,
  };
  return h(
    "li",
    h("input", box),
    h(
      "div",
      h("a", { href: link("run", { name: run.run }) }, String(run.name ?? run.run)),
      h("p", bought.join(" · ")),
      run.status === "robust" && returns(run) && h("p", returns(run)),
      h("p.help", `${run.run} · ${when(run.changed)}`),
    ),
    h(
      "div.end",
      badges(run),
      run.cost != null && h("p.help", `Total cost ${amount(run.cost, run.currency)}`),
    ),
  );
}

export async function runPage(query) {
  const name = query.get("name");
  const run = await ask("GET", "run", { name });
  const save = (label, route, of = name) =>
    h("a.button", { href: address(route, { name: of }), download: true }, label);
  const report = address("run/report", { name });
  return [
    heading(
      String(run.result.name ?? name),
      [badges({ ...run.result, kind: run.kind }), " ", name],
      run.case &&
        h("a.button.primary", { href: link("case", { name: run.case }) }, "Edit the case"),
      h("a.button", { href: report, target: "_blank", rel: "noopener" }, "Open to print"),
    ),
    run.result.diagnosis && remedies(run),
    run.result.stopped?.includes("time limit") && run.current && moreTime(run),
    h(
      "div.actions.downloads",
      h("span.help", "Download"),
      run.workbook && save("Workbook", "run/workbook"),
      save("Result folder", "run/zip"),
      run.case && save("Case", "case/file", run.case),
      run.case && !run.current && h("span.help", "The case has changed since this run."),
    ),
    h("iframe.report", {
      src: report,
      title: "Report",
      sandbox: "allow-scripts allow-modals allow-downloads",
    }),
  ];
}

function remedies({ run, current, result: { diagnosis } }) {
  const row = ({ text, overrides }, index) => {
    const changes = Object.entries(overrides).map(([key, value]) =>
      value === null ? `removes ${key}` : `sets ${key} to ${value}`,
    );
    const apply = async () =>
      go("solve", { name: (await ask("POST", "run/remedy", { name: run, index })).id });
    return h(
      "li",
      h(
        "div",
        h("p", { id: `remedy-${index}` }, capital(text)),
        h("p.help", changes.length ? `It ${changes.join(", ")}.` : "Make this change in the case."),
      ),
      current &&
        changes.length > 0 &&
        button("Apply and solve", apply, "", { "aria-describedby": `remedy-${index}` }),
    );
  };
  return h(
    "section.card.stack",
    h("h2", "No design keeps every limit"),
    h("p", prose(diagnosis.cause)),
    diagnosis.remedies.length > 0 && [
      h("h3", "Any one of these would make it work"),
      h("ul.rows.remedies", diagnosis.remedies.map(row)),
    ],
  );
}

function moreTime(run) {
  const body = { case: run.case, time_limit: LONGER_SECONDS };
  const again = async () => go("solve", { name: (await ask("POST", "solve", { body })).id });
  return notice(
    "doubt",
    "The search ran out of time. ",
    button(`Solve for up to ${LONGER_SECONDS / 60} minutes`, again),
  );
}
