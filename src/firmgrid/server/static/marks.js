// Faults and made-up figures, each marked at its field.

import { button, h, prose } from "./dom.js";

/** The field of a key, or else the nearest group around it. */
export function holder(body, key, unfold) {
  const parts = key.split(".");
  const all = (attribute, name) =>
    body.querySelectorAll(`[data-${attribute}="${CSS.escape(name)}"]`);
  let found = null;
  for (const depth of parts.keys()) {
    if (unfold) all("more", parts.slice(0, depth).join("."))[0]?.unfold(parts[depth]);
    found = [...all("key", parts.slice(0, depth + 1).join("."))].at(-1) ?? found;
  }
  return found;
}

export function markFault(body, key, message) {
  const target = key && holder(body, key, true);
  if (!target) return false;
  const named = target.dataset.key === key || key.endsWith(".value");
  const text = message
    .replace(/ Add it; .*/, "")
    .replace(", with no quotes or unit", ", with a point for decimals");
  const subject = named
    ? /^(is|must|needs|cannot|applies) /.test(text)
      ? "This "
      : ""
    : [h("code", key), " "];
  target.querySelector(":scope > .error").append(h("span", subject, prose(text)));
  const control = target.querySelector(":scope > .control > :first-child");
  if (control) control.ariaInvalid = "true";
  return true;
}

export function markPlaceholder(body, key, store) {
  const target = holder(body, key);
  if (!target || target.querySelector(":scope > .made-up")) return;
  const path = key.split(".").map((part) => (/^\d+$/.test(part) ? +part : part));
  const keep = () => {
    store.change(
      path,
      path.reduce((node, part) => node[part], store.tables),
    );
    target.querySelector("input, select")?.focus();
  };
  const label = target.querySelector("label, legend").textContent;
  const confirm = button("Keep it", keep, ".quiet", { "aria-label": `Keep it: ${label}` });
  target
    .querySelector(":scope > .error")
    .after(h("p.made-up", { "data-of": key }, "Made up. Give your own, or ", confirm));
}
