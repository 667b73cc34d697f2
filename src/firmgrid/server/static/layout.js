// Which keys a form shows first. A key that is named nowhere here is still shown, under "More".

const words = (text) => text.trim().split(/\s+/);
/** The keys of a signal that the section on risk shows. */
export const RANGE_KEYS = words("error risk low high budget_hours growth_per_year");
/** Shown even when unset. Any other key waits under "More on" until it has a value. */
const USUAL = words(`
  name currency value file column periods days from to capacity_kw capacity_kwh cost_per_kw
  cost_per_kwh upkeep_per_kw_year life_years fuel_per_kwh connected import_limit_kw export_limit_kw
  buy sell demand per_kw_month per_kwh up_to_kwh fixed_per_month urdb years discount_rate escalation
  lose renewable_share c_rate error weather`);
/** A usual key steps back when another that does its job is given. */
const RIVALS = {
  value: words("file sum weather latitude"),
  file: words("value sum weather latitude"),
  weather: words("file sum latitude"),
  column: words("value sum weather latitude"),
  periods: words("file sum weather latitude"),
  capacity_kw: words("arrays units"),
  capacity_kwh: ["packs"],
  c_rate: words("packs power_kw"),
  import_limit_kw: ["limit_fraction"],
  export_limit_kw: ["limit_fraction"],
};
const FIRST = words("name connected value file weather latitude longitude buy per_kw_month");
/** Signals that are seldom constant, and so show every choice from the start. */
export const VARYING = words("load output buy");
const GRID_COSTS = words("cost_per_kw upkeep_per_kw_year life_years");

const isModelledPv = ({ weather, latitude, turbine, power_curve }) =>
  (weather ?? latitude) !== undefined && !turbine && !power_curve;

export function isUsual(field, place) {
  const given = place.content;
  if (field.required || field.key in given) return true;
  if (place.name === "grid" && GRID_COSTS.includes(field.key)) return false;
  if (field.key === "periods" && place.path[0] !== "tariff") return false;
  if (["tilt", "azimuth"].includes(field.key)) return isModelledPv(given);
  if (field.key === "rated_kw") return !isModelledPv(given.output ?? {});
  if (field.key === "column" && !("file" in given)) return false;
  // Whoever opens up a constant wants a file.
  if (field.key === "file" && "value" in given) return true;
  return USUAL.includes(field.key) && !RIVALS[field.key]?.some((key) => key in given);
}

/** A name, where the data comes from, the size and its main cost, single values, and then groups. */
export function ordered(drawn) {
  const rank = ([{ key, shapes }, element]) => {
    if (FIRST.includes(key)) return 0;
    if (shapes.length === 1 && shapes[0].kind === "size") return 1;
    if (key === "cost_per_kwh") return 1.5;
    return element.matches(".group, .wide") ? 3 : 2;
  };
  return drawn.toSorted((a, b) => rank(a) - rank(b)).map(([, element]) => element);
}
