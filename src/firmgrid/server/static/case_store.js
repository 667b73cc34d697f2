// A case being edited. Each change shows at once here, and is saved to its file in turn.

import { ask, setup } from "./api.js";
import { warn } from "./dom.js";

export const isTable = (value) => value?.constructor === Object;
export const fieldsOf = (shape) => setup.form.tables[shape.table];

/** The table that a value stands for: a plain number is short for some of its keys. */
export function expanded(value, shape) {
  if (value == null || isTable(value)) return value ?? {};
  return Object.fromEntries((shape.short ?? []).map((key) => [key, value]));
}

/** A place in the case. It holds no value, so it is never out of date. */
export class Place {
  constructor(store, parent, key, shape) {
    Object.assign(this, { store, parent, key, shape });
    this.path = parent ? [...parent.path, key] : [];
    this.name = this.path.join(".");
  }

  child(key, shape) {
    return new Place(this.store, this, key, shape);
  }

  get value() {
    return this.parent ? this.parent.content[this.key] : this.store.tables;
  }

  get content() {
    return this.shape.kind === "tables"
      ? [this.value ?? []].flat()
      : expanded(this.value, this.shape);
  }

  /** null removes the key, and with it an inner table that holds nothing else. */
  set(value) {
    const { parent, key } = this;
    if (value === null && this.value === undefined) return;
    const listed = parent.shape.kind === "tables";
    const changed = structuredClone(parent.content);
    if (value !== null) changed[key] = value;
    else if (listed) changed.splice(key, 1);
    else delete changed[key];
    const keys = Object.keys(changed);
    const inner = parent.path.length > 1 && typeof parent.key === "string";
    if (!keys.length && (listed || inner)) return parent.set(null);
    if (listed ? Array.isArray(parent.value) : isTable(parent.value)) {
      return this.store.change(this.path, value);
    }
    const short = keys.length === 1 && String(parent.shape.short) === keys[0];
    parent.set(short && typeof value === "number" ? value : changed);
  }
}

export class CaseStore {
  #saved = Promise.resolve();
  pending = 0;
  history = [];
  /** Called after each save, with true if the whole case was replaced. */
  onSaved = () => {};

  constructor(view, files) {
    Object.assign(this, view, { files, lastTables: structuredClone(view.tables) });
    this.root = new Place(this, null, null, { kind: "table", table: setup.form.root });
  }

  change(path, value) {
    const holder = path.slice(0, -1).reduce((node, key) => node[key], this.tables);
    if (value !== null) holder[path.at(-1)] = structuredClone(value);
    else if (Array.isArray(holder)) holder.splice(path.at(-1), 1);
    else delete holder[path.at(-1)];
    this.#save("PATCH", { changes: [[path, value]] });
  }

  write(text, redraw = false) {
    return this.#save("PUT", { text }, redraw);
  }

  async undo() {
    await this.settled();
    if (!this.history.length) return;
    await this.write(this.history.pop(), true);
    this.history.pop();
    this.onSaved(false);
  }

  settled() {
    return this.#saved;
  }

  #save(method, body, redraw = false) {
    this.pending += 1;
    const { name, epoch } = this;
    const send = async () => {
      // A change that was made on top of a refused one may no longer mean the same.
      if (epoch !== this.epoch) return;
      const view = await ask(method, "case", { name, body: { ...body, version: this.version } });
      if (view.text !== this.text) this.history.push(this.text);
      const lastTables = structuredClone(view.tables);
      Object.assign(this, view, method === "PATCH" && { tables: this.tables }, {
        lastTables,
        unsaved: false,
      });
    };
    const recover = async (error) => {
      warn(error.message);
      this.unsaved = true;
      if (method === "PUT" && error.status !== 409) return;
      const view = await ask("GET", "case", { name }).catch(() => null);
      // With no server to ask, the form goes back to what was last saved.
      Object.assign(this, view ?? { tables: structuredClone(this.lastTables) }, { epoch: {} });
      redraw = true;
    };
    this.onSaved(false);
    return (this.#saved = this.#saved
      .then(send)
      .catch(recover)
      .then(() => {
        this.pending -= 1;
        this.onSaved(redraw);
      }));
  }

  /** A path in the case is from the case's own folder, and a name is from the served one. */
  pathTo(name) {
    const [from, to] = [this.name.split("/").slice(0, -1), name.split("/")];
    while (from.length && from[0] === to[0]) (from.shift(), to.shift());
    return [...from.map(() => ".."), ...to].join("/");
  }

  nameOf(path) {
    const parts = this.name.split("/").slice(0, -1);
    for (const part of path.split("/")) {
      if (part === ".." && parts.length) parts.pop();
      else if (part !== ".") parts.push(part);
    }
    return path.startsWith("/") ? path : parts.join("/");
  }
}
