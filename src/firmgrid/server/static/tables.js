// Forms for the tables of a case, drawn from the schema that the server describes.

import { fieldsOf, isTable } from "./case_store.js";
import { button, fill, h, prose, select } from "./dom.js";
import { valueField } from "./inputs.js";
import { RANGE_KEYS, VARYING, isUsual, ordered } from "./layout.js";
import { QUESTIONS, readingPanel } from "./reading.js";

/** Which of a key's shapes its value has. */
export function shapeOf(field, value) {
  const fits = (shape) => {
    if (!shape.table) return !isTable(value);
    if (isTable(value)) return fieldsOf(shape).some(({ key }) => key in value);
    return shape.kind === "signal";
  };
  return field.shapes.find(fits) ?? field.shapes[0];
}

export class Form {
  #opened = new Set();

  /** `redraw` draws the section again, and puts the focus at the key that it is given. */
  constructor(store, redraw) {
    Object.assign(this, { store, redraw });
  }

  field(parent, field) {
    const shape = shapeOf(field, parent.content[field.key]);
    const place = parent.child(field.key, { ...shape, unit: field.unit });
    if (!shape.table) return valueField(place, field, this.redraw);
    return this[shape.kind](place, field);
  }

  /** The usual fields, then the rest folded away. Those are drawn only once they are wanted. */
  fields(place, topic, fields = fieldsOf(place.shape), usual = (field) => isUsual(field, place)) {
    const grid = (some) =>
      h("div.fields", ordered(some.map((field) => [field, this.field(place, field)])));
    const rest = fields.filter((field) => !usual(field));
    const body = h("div");
    const unfold = () => body.firstChild || fill(body, grid(rest));
    const fold = `${place.name} ${topic}`;
    const ontoggle = () => {
      this.#opened[more.open ? "add" : "delete"](fold);
      if (more.open) unfold();
    };
    const open = this.#opened.has(fold);
    const more = h(
      "details",
      { ontoggle, open, "data-more": place.name },
      h("summary", `More on ${topic}`),
      body,
    );
    more.unfold = (key) => {
      if (rest.some((field) => field.key === key)) ((more.open = true), unfold());
    };
    if (open) unfold();
    return [grid(fields.filter(usual)), rest.length > 0 && more, this.#strays(place)];
  }

  /** Keys in the file that the schema does not know. */
  #strays(place) {
    const known = fieldsOf(place.shape).map(({ key }) => key);
    return Object.keys(place.content)
      .filter((key) => place.parent && !known.includes(key))
      .map((key) => {
        const stray = place.child(key, {});
        return h(
          "div.field",
          { "data-key": stray.name },
          h("p.error"),
          h("div", this.#remove(stray, key)),
        );
      });
  }

  #remove(place, label) {
    const remove = () => (place.set(null), this.redraw(place.parent.name));
    return button("Remove", remove, ".quiet", { "aria-label": `Remove ${label}` });
  }

  #add(label, place, value) {
    return h(
      "div.add",
      button(label, () => (place.set(value), this.redraw(place.name))),
    );
  }

  group(place, { label, help, level = Math.min(place.path.length + 1, 4) }, action, ...content) {
    return h(
      "fieldset.group",
      { "data-key": place.name },
      h("legend", h(`h${level}`, label)),
      action && h("div.corner", action),
      help && h("p.help", prose(help)),
      h("p.error", { "aria-live": "polite" }),
      content,
    );
  }

  /** A table with required keys is added or removed whole. Any other is simply filled in. */
  table(place, field) {
    const optional =
      field.optional && (place.path.length === 1 || fieldsOf(place.shape).some((f) => f.required));
    if (optional && place.value === undefined) {
      return this.group(place, field, null, this.#add(`Add ${lower(field.label)}`, place, {}));
    }
    return this.group(
      place,
      field,
      optional && this.#remove(place, field.label),
      this.fields(place, lower(field.label)),
    );
  }

  tables(place, field) {
    const noun = lower(field.label).replace(/s$/, "");
    const items = place.content.map((content, index) => {
      const item = place.child(index, { ...place.shape, kind: "table" });
      const label =
        typeof content.name === "string"
          ? content.name
          : `${field.label.replace(/s$/, "")} ${index + 1}`;
      const group = this.group(
        item,
        { label },
        this.#remove(item, label),
        this.fields(item, `this ${noun}`),
      );
      group.classList.add("item");
      return group;
    });
    return this.group(
      place,
      field,
      null,
      items,
      this.#add(`Add ${noun}`, place.child(items.length, {}), {}),
    );
  }

  size(place, field) {
    const { value } = place;
    const part = (key, label) => ({
      ...field,
      key,
      label,
      help: null,
      default: null,
      shapes: [{ kind: "number" }],
    });
    const onchange = ({ target }) => {
      const now = (isTable(place.value) ? place.value.max : place.value) ?? 0;
      place.set(target.value === "chosen" ? { min: 0, max: now } : now);
      this.redraw(place.name);
    };
    const modes = [
      ["fixed", "A fixed size"],
      ["chosen", "Find the best size"],
    ];
    const mode = select(modes, isTable(value) ? "chosen" : "fixed", {
      onchange,
      id: `mode-${place.name}`,
    });
    const inputs = isTable(value)
      ? [
          ["min", "At least"],
          ["max", "At most"],
        ].map(([key, label]) => valueField(place.child(key, {}), part(key, label)))
      : valueField(place, part(field.key, "Size"));
    const choice = h(
      "div.field",
      h("label", { for: mode.id }, "Fixed or chosen"),
      h("div.control", mode),
    );
    const remove = value !== undefined && this.#remove(place, field.label);
    return this.group(place, field, remove, h("div.fields", choice, inputs));
  }

  signal(place, field) {
    if (this.#isConstant(place)) return this.#constant(place, field);
    const fields = fieldsOf(place.shape).filter(({ key }) => !RANGE_KEYS.includes(key));
    const sized = field.shapes.find((shape) => shape.kind === "size");
    const choose = () => (
      place.set({ min: 0, max: place.content.value ?? 0 }),
      this.redraw(place.name)
    );
    const actions = [
      sized && button("Find the best size", choose, ".quiet"),
      !field.required && place.value !== undefined && this.#remove(place, field.label),
    ];
    const [usual, ...rest] = this.fields(place, lower(field.label), fields);
    return this.group(place, field, actions, usual, this.#preview(place), rest);
  }

  #isConstant(place) {
    const plain = Object.keys(place.content).every(
      (key) => key === "value" || RANGE_KEYS.includes(key),
    );
    return plain && !VARYING.includes(place.key) && !this.#opened.has(place.name);
  }

  #constant(place, field) {
    const element = valueField(place.child("value", {}), {
      ...field,
      shapes: [{ kind: "number" }],
    });
    const unfold = () => (this.#opened.add(place.name), this.redraw(place.name));
    element.dataset.key = place.name;
    element.append(
      button("More choices", unfold, ".quiet", { "aria-label": `More choices: ${field.label}` }),
    );
    return element;
  }

  #preview(place) {
    const { file } = place.content;
    if (typeof file !== "string" || /efficiency/.test(place.key)) return null;
    const ontoggle = () => {
      if (!fold.open) return fold.lastChild.replaceChildren();
      const answers = Object.fromEntries(
        Object.entries(place.content).filter(([key]) => key in QUESTIONS),
      );
      const role =
        { buy: "buy", sell: "sell", fuel_per_kwh: "buy", output: "pv" }[place.key] ?? "load";
      const asked = {
        file: this.store.nameOf(file),
        role,
        answers,
        timezone: this.store.tables.time?.timezone,
      };
      const answer = (key, value) => {
        place.child(key, {}).set(value);
        const control = document.getElementById(`key-${place.name}.${key}`);
        if (control) control.value = value ?? "";
      };
      fill(fold.lastChild, readingPanel(asked, answer));
    };
    const fold = h("details", { ontoggle }, h("summary", "Plot the file"), h("div"));
    return fold;
  }

  /** Every signal that the case gives, with the labels that lead to it. */
  *signals(parent = this.store.root, trail = []) {
    for (const field of fieldsOf(parent.shape)) {
      const shape = shapeOf(field, parent.content[field.key]);
      const place = parent.child(field.key, { ...shape, unit: field.unit });
      const labels = [...trail, field.label];
      if (place.value === undefined) continue;
      if (place.shape.kind === "signal") yield [place, labels];
      if (place.shape.kind === "table") yield* this.signals(place, labels);
      for (const [index, item] of place.shape.kind === "tables" ? place.content.entries() : []) {
        const label = String(item.name ?? `${field.label} ${index + 1}`);
        yield* this.signals(place.child(index, { ...shape, kind: "table" }), [label]);
      }
    }
  }
}

export const lower = (label) =>
  /^.[A-Z]/.test(label) ? label : label.charAt(0).toLowerCase() + label.slice(1);
