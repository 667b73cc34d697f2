// Elements are built, never parsed from text, so users' text stays text.

export function h(spec, ...parts) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  fill(element, parts);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), reporting(value));
    else if (name === "value") element.value = value ?? "";
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export function reporting(action) {
  return async (event) => {
    try {
      await action(event);
    } catch (error) {
      warn(error.message);
      if (!error.status) console.error(error);
    }
  };
}

export function warn(text) {
  const alerts = document.getElementById("alerts");
  fill(
    alerts,
    text &&
      h(
        "div.notice.bad",
        h("p", prose(text)),
        button("Dismiss", () => warn("")),
      ),
  );
}

/** A second click is ignored until the first is dealt with. */
export function button(label, action, style = "", attributes = {}) {
  const onclick = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await action();
    } finally {
      element.ariaBusy = null;
    }
  };
  const element = h(`button${style}`, { type: "button", onclick, ...attributes }, label);
  return element;
}

/** Messages set the names of keys in backticks. */
export const prose = (text) =>
  text.split(/`([\w .=-]+)`/).map((s, i) => (i % 2 ? h("code", s) : s));
export const notice = (tone, ...children) => h(`div.notice.${tone}`, h("div", children));
export const working = (text) => h("p.working", { role: "status" }, text);
export const heading = (title, lead, ...actions) =>
  h(
    "div.heading",
    h("div", h("h1", { tabindex: -1 }, title), lead && h("p.lead", lead)),
    actions.length > 0 && h("div.actions", actions),
  );

/** `options` are pairs of a value and its label. A value that is not among them is added. */
export function select(options, value, attributes) {
  const all = options.some(([one]) => one === value) ? options : [...options, [value, value]];
  return h(
    "select",
    { ...attributes, value },
    all.map(([v, text]) => h("option", { value: v }, text)),
  );
}

let serial = 0;

/** A control with its label, its help and a place for its error. */
export function labelled(label, control, { help, unit, extra } = {}) {
  const id = (control.id ||= `control-${++serial}`);
  const parts = [unit && "unit", "error", help && "help"].filter(Boolean);
  control.setAttribute("aria-describedby", parts.map((part) => `${id}-${part}`).join(" "));
  return h(
    "div.field",
    h("label", { for: id }, label),
    h("div.control", control, unit && h("span.unit", { id: `${id}-unit` }, unit), extra),
    h("p.error", { id: `${id}-error`, "aria-live": "polite" }),
    help && h("p.help", { id: `${id}-help` }, prose(help)),
  );
}

export const link = (page, query) => `#/${page}${query ? `?${new URLSearchParams(query)}` : ""}`;
export const go = (page, query) => location.assign(link(page, query));
