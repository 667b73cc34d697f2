// The control for a key that holds one value.

import { upload } from "./api.js";
import { button, h, labelled, select } from "./dom.js";
import { capital } from "./words.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const HINTS = { clock: "07:30", moment: "2025-03-31", days: "all", pairs: "0.1: 0.9, 1: 0.97" };
const DAYS = ["weekdays", "weekends", "holidays", "mon, tue, wed"];
const IN_SIGNAL_UNITS = ["value", "offset", "low", "high"];
const ORIGINS = ["value", "file", "weather", "latitude", "longitude"];
const ONLY_TEXT = ["text", "zone", "clock", "moment"];

/** What is not plainly a number is sent as typed, and the schema says what is wrong with it. */
function numberOrText(text, share) {
  const bare = share ? text.replace(/\s*%$/, "") : text;
  if (!NUMBER.test(bare) || !Number.isFinite(+bare)) return text;
  return bare === text ? +bare : +(bare / 100).toPrecision(12);
}

function parsed(text, kinds, share) {
  if (text === "") return null;
  if (kinds.every((kind) => ONLY_TEXT.includes(kind))) return text;
  if (kinds.includes("flag") && /^(yes|true|no|false)$/i.test(text)) return /^[yt]/i.test(text);
  const items = (part, mark) => part.split(mark).map((item) => numberOrText(item.trim()));
  if (kinds.includes("pairs") && text.includes(":"))
    return text.split(",").map((pair) => items(pair, ":"));
  const listed = kinds.includes("list") || kinds.includes("days");
  return listed && text.includes(",") ? items(text, ",") : numberOrText(text, share);
}

function shown(value) {
  if (!Array.isArray(value))
    return typeof value === "object" ? JSON.stringify(value) : String(value ?? "");
  return value.map((item) => (Array.isArray(item) ? item.join(": ") : item)).join(", ");
}

function typed(place, field, kinds) {
  const share = /^$|%|0 to 1/.test(unitOf(field, place));
  const onchange = ({ target }) => place.set(parsed(target.value.trim(), kinds, share));
  const hints = kinds[0] === "days" ? DAYS : field.shapes.flatMap((shape) => shape.choices ?? []);
  const hint = HINTS[kinds[0]] && (kinds[0] === "days" ? "all" : `such as ${HINTS[kinds[0]]}`);
  const input = h("input", {
    value: shown(place.value),
    placeholder: kinds[0] === "clock" ? hint : (field.default ?? hint),
    list: kinds[0] === "zone" ? "zones" : hints.length > 0 && `${place.name}-hints`,
    autocomplete: "off",
    spellcheck: "false",
    onchange,
  });
  return [
    input,
    hints.length > 0 &&
      h(
        "datalist",
        { id: `${place.name}-hints` },
        hints.map((one) => h("option", one)),
      ),
  ];
}

function chosen(place, field, options, read = (text) => text) {
  const usual = options.find(([value]) => value === String(field.default))?.[1];
  const unsaid = field.required ? "Choose" : usual ? `${usual} (default)` : "Automatic";
  const onchange = ({ target }) => place.set(target.value === "" ? null : read(target.value));
  return [select([["", unsaid], ...options], shown(place.value), { onchange })];
}

function fileChoice(place, redraw) {
  const { store } = place;
  const paths = store.files.map((name) => store.pathTo(name));
  paths.sort((a, b) => a.split("/").length - b.split("/").length);
  const choose = (path) => {
    place.set(path || null);
    // A signal has one origin.
    const others = path && place.parent.shape.kind === "signal" ? ORIGINS : [];
    for (const key of others) if (key !== place.key) place.parent.child(key, {}).set(null);
    redraw(place.name);
  };
  const onchange = async () => {
    const name = await upload(picker.files[0]);
    if (!store.files.includes(name)) store.files.push(name);
    choose(store.pathTo(name));
  };
  const picker = h("input", { type: "file", hidden: true, onchange });
  const options = [["", "None"], ...paths.map((path) => [path, path])];
  const list = select(options, shown(place.value), { onchange: () => choose(list.value) });
  return [list, [picker, button("Upload", () => picker.click())]];
}

function months(place, field) {
  const onchange = () => {
    const ticked = boxes.flatMap((box, index) => (box.checked ? [index + 1] : []));
    place.set(ticked.length ? ticked : null);
  };
  const given = [place.value].flat();
  const boxes = MONTHS.map((_, at) =>
    h("input", { type: "checkbox", checked: given.includes(at + 1), onchange }),
  );
  return h(
    "fieldset.field.wide",
    { "data-key": place.name },
    h("legend", field.label),
    h(
      "div.chips",
      boxes.map((box, index) => h("label", box, MONTHS[index])),
    ),
    h("p.error"),
    h("p.help", field.help),
  );
}

function unitOf(field, place) {
  let signal = IN_SIGNAL_UNITS.includes(field.key) && place.parent;
  while (signal && signal.shape.kind !== "signal") signal = signal.parent;
  const unit = signal ? signal.shape.unit : field.unit;
  const money = String(place.store.tables.currency ?? "");
  if (/^(per |money$)/.test(unit)) return `${money} ${unit.replace("money", "")}`.trim();
  return unit;
}

export function valueField(place, field, redraw) {
  const kinds = field.shapes.map((shape) => shape.kind);
  const only = kinds.length === 1 && kinds[0];
  if (only === "months") return months(place, field);
  const words = (choice) => [String(choice), capital(String(choice).replaceAll("_", " "))];
  const { choices } = field.shapes[0];
  const controls = {
    flag: () =>
      chosen(
        place,
        field,
        [
          ["true", "Yes"],
          ["false", "No"],
        ],
        JSON.parse,
      ),
    choice: () =>
      chosen(place, field, choices.map(words), (text) => choices.find((c) => String(c) === text)),
    file: () => fileChoice(place, redraw),
  };
  const [control, extra] = controls[only]?.() ?? typed(place, field, kinds);
  control.id = `key-${place.name}`;
  control.ariaRequired = field.required ? "true" : null;
  const element = labelled(field.label, control, {
    help: field.help,
    unit: unitOf(field, place),
    extra,
  });
  element.dataset.key = place.name;
  return element;
}
