// Figures and names for people.

import { h } from "./dom.js";

const STATUS = {
  robust: ["good", "Proven"],
  infeasible: ["bad", "Infeasible"],
  unproven: ["doubt", "Unproven"],
};

export function number(value) {
  const digits = Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 1 ? 1 : 3;
  return (value + 0).toLocaleString("en", {
    maximumFractionDigits: digits,
    signDisplay: "negative",
  });
}

export const amount = (value, unit) =>
  value == null ? null : `${number(value)}\u00a0${unit ?? ""}`.trim();
export const percent = (share) => (share == null ? null : `${+(100 * share).toPrecision(3)}%`);
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const assetName = (name) =>
  ({ pv: "PV", battery: "Battery", grid: "Connection" })[name] ?? name;

export const when = (seconds) =>
  new Date(1000 * seconds).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

export function badges({ status, kind, draft, placeholders }) {
  const [tone, text] = STATUS[status] ?? ["plain", capital(kind ?? "run")];
  const unfinished = draft || placeholders?.length > 0;
  return h(
    "span.badges",
    h(`span.badge.${tone}`, text),
    unfinished && h("span.badge.doubt", "Draft"),
  );
}

/** What a purchase costs and returns: as operated, if the design was replayed. */
export function returns({ finance, operated, currency, battery_kwh }) {
  if (!finance?.capital) return null;
  const { saving_per_year: saving, net_present_value: value, payback_years } = operated ?? finance;
  const round = (sum) => amount(+sum.toPrecision(3), currency);
  const capital = `${round(finance.capital)} up front.`;
  if (saving == null || value == null) return capital;
  const basis = operated ? "As operated" : battery_kwh ? "With foresight" : "At nominal values";
  const yearly = `${saving < 0 ? "costs" : "saves"} ${round(Math.abs(saving))} a year`;
  const payback = payback_years ? `pays back in ${amount(payback_years, "years")}` : "no payback";
  return `${capital} ${basis}: ${yearly}, net present value ${round(value)}, ${payback}.`;
}

/** Texts by the asset's name. The first format of results had only a battery and PV. */
export function sizes(result) {
  const early = {
    pv: { kw: result.pv_kw },
    battery: { kwh: result.battery_kwh, kw: result.battery_kw },
  };
  const named = Object.entries(result.sizes ?? early).filter(([, size]) => size.kw != null);
  // Four digits, as in the terminal: a battery that is rounded down may not keep the guarantee.
  const exact = (size, unit) =>
    size > 0 && `${size.toLocaleString("en", { maximumSignificantDigits: 4 })}\u00a0${unit}`;
  const words = (size) =>
    [exact(size.kwh, "kWh"), exact(size.kw, "kW")].filter(Boolean).join(", ") || "none";
  return new Map(named.map(([name, size]) => [name, words(size)]));
}
