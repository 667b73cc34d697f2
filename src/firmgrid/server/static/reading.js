// A file plotted as it was read, with each open question as a choice.

import { ask } from "./api.js";
import { fill, h, labelled, notice, prose, select, working } from "./dom.js";
import { amount, number } from "./words.js";

const same = (values) => values.map((value) => [value, value]);
const POWER_UNITS = ["kW", "kWh", "W", "Wh", "MW", "MWh"];
const PRICE_UNITS = ["per kWh", "per MWh", "ct/kWh"];

/** A question with no choices is typed. */
export const QUESTIONS = {
  column: ["Which column?", (read) => read.columns && same(read.columns)],
  unit: [
    "In what unit?",
    (_, role) => same(["buy", "sell"].includes(role) ? PRICE_UNITS : POWER_UNITS),
  ],
  stamps: [
    "What does a stamp mark?",
    () => [
      ["start", "Its step's start"],
      ["end", "Its step's end"],
    ],
  ],
  timezone: ["On which clock?"],
  date_order: [
    "What is 03/04?",
    () => [
      ["day_first", "3 April"],
      ["month_first", "March 4"],
    ],
  ],
  decimal: [
    "What marks decimals?",
    () => [
      ["point", "A point"],
      ["comma", "A comma"],
    ],
  ],
  cumulative: [
    "Is it a counter?",
    () => [
      ["false", "No"],
      ["true", "Yes"],
    ],
  ],
  sheet: ["Which sheet?"],
};

/** `asked.answers` is changed in place, and `onAnswer` is told of each change. */
export function readingPanel(asked, onAnswer) {
  const outcome = h("div.stack");
  const questions = h("div.stack");
  let [read, latest] = [{ open: [] }, 0];

  function question(key) {
    const [label, choices] = QUESTIONS[key];
    const onchange = ({ target: { value } }) => {
      if (value) asked.answers[key] = key === "cumulative" ? value === "true" : value;
      else delete asked.answers[key];
      onAnswer(key, asked.answers[key] ?? null);
      return load();
    };
    const [given, options] = [String(asked.answers[key] ?? ""), choices?.(read, asked.role)];
    const guess = options?.find(([value]) => value === String(read[key]))?.[1] ?? read[key];
    const unsaid =
      guess && !given
        ? `${guess} (${read.open.includes(key) ? "assumed" : "as read"})`
        : "Let the file decide";
    const attributes = { onchange, "data-question": key };
    const control = options
      ? select([["", unsaid], ...options], given, attributes)
      : h("input", {
          ...attributes,
          value: given,
          placeholder: unsaid,
          list: key === "timezone" && "zones",
        });
    return labelled(label, control);
  }

  function drawQuestions(failed) {
    const focused =
      questions.contains(document.activeElement) && document.activeElement.dataset.question;
    const keys = Object.keys(QUESTIONS);
    const first = keys.filter((key) => read.open.includes(key) || key in asked.answers);
    const open = failed || Boolean(questions.querySelector("details[open]"));
    const others = keys.filter((key) => !first.includes(key)).map(question);
    fill(
      questions,
      first.length > 0 &&
        h("div.asks.stack", h("h3", "Please check"), h("div.fields", first.map(question))),
      h(
        "details",
        { open },
        h("summary", "How it was read"),
        read.assumed?.length > 0 &&
          h(
            "ul.notes",
            read.assumed.map((note) => h("li", prose(note))),
          ),
        h("div.fields", others),
      ),
    );
    if (focused) questions.querySelector(`[data-question=${focused}]`).focus();
  }

  async function load() {
    const turn = ++latest;
    if (!outcome.firstChild) fill(outcome, working("Reading the file"));
    const answer = await ask("POST", "read", { body: asked }).catch((error) => error);
    if (turn !== latest) return;
    const failed = answer instanceof Error;
    const old = outcome.querySelector(".js-plotly-plot");
    if (old) Plotly.purge(old);
    if (failed) fill(outcome, notice("bad", prose(answer.message)));
    else fill(outcome, facts((read = answer)), plot(read));
    drawQuestions(failed);
  }

  load();
  return h("div.stack.reading", outcome, questions);
}

const unitOf = (read) =>
  read.quantity === "price" ? `${read.currency ?? ""} per kWh`.trim() : "kW";

function facts(read) {
  const day = (ms) =>
    new Date(ms).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
  const totals =
    read.quantity === "price"
      ? [
          ["Mean", amount(read.mean_price_per_kwh, unitOf(read))],
          ["Highest", amount(read.max_price_per_kwh, unitOf(read))],
        ]
      : [
          ["Energy", amount(read.energy_kwh, "kWh")],
          ["Peak", amount(read.peak_kw, "kW")],
        ];
  const rows = [
    ["Covers", read.start ? `${day(read.x[0])} to ${day(read.x.at(-1))}` : "A typical year or day"],
    ["Steps", `${number(read.steps)} of ${read.step_minutes} min, ${number(read.missing)} missing`],
    ...totals,
  ];
  return h(
    "dl.facts",
    rows.map(([label, text]) => h("div", h("dt", label), h("dd", text))),
  );
}

let library;

function plot(read) {
  const caption = `${read.column}, in ${unitOf(read)}${read.clock ? `, on the clock of ${read.clock}` : ""}`;
  const chart = h("div.plot", { role: "img", "aria-label": `Plot of ${caption}` });
  library ??= new Promise((onload) =>
    document.head.append(h("script", { src: "static/plotly.js", onload })),
  );
  // Plotly reads markup in its texts, so it is given numbers only.
  const line = { color: "#0067a3", width: 1, shape: read.x.length > 2000 ? "linear" : "hv" };
  const trace = {
    x: read.x,
    y: read.y,
    mode: "lines",
    line,
    hovertemplate: "%{x}: %{y}<extra></extra>",
  };
  const axis = { gridcolor: "#e9edf1", zerolinecolor: "#c5ced6", automargin: true };
  const layout = {
    margin: { l: 10, r: 10, t: 6, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#566573" },
    xaxis: { ...axis, type: "date", tickformat: read.start ? "" : "%d %b %H:%M" },
    yaxis: { ...axis, rangemode: "tozero", fixedrange: true },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  const config = { displayModeBar: false, responsive: true, showTips: false };
  library.then(() => chart.isConnected && Plotly.newPlot(chart, [trace], layout, config));
  return h(
    "figure",
    chart,
    h(
      "figcaption.help",
      caption,
      layout.dragmode && ". Drag to zoom in, and double-click to zoom out.",
    ),
  );
}
