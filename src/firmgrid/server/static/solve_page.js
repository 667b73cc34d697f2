// A solve under way.

import { ask } from "./api.js";
import { showFault } from "./case_page.js";
import { button, fill, h, heading, link, notice, prose } from "./dom.js";
import { percent } from "./words.js";

const POLL_MS = 400;
const SOLVED_GAP = 1e-4;

function stageWords({ state, stage, rounds, gap, day, days }) {
  if (state === "waiting") return "Waiting for another solve to end";
  if (stage === "compiling") return "Compiling the solver, which is needed only once";
  if (stage === "replaying")
    return day < days
      ? `Running the design without foresight: day ${day} of ${days}`
      : "Comparing it with the other options, and writing the report";
  if (stage !== "searching") return stage ? "Reading the files and setting up" : "Starting";
  if (gap == null) return `Round ${rounds}: looking for a safe design`;
  if (gap < SOLVED_GAP)
    return `Round ${rounds}: the best design is found. Testing it and writing the report`;
  return `Round ${rounds}: within ${percent(gap)} of the least cost`;
}

export const solvesUnderWay = (solves) =>
  solves.map((one) =>
    notice(
      "plain",
      h("a", { href: link("solve", { name: one.id }) }, one.case),
      ` is ${one.state === "waiting" ? "waiting its turn" : "being solved"}.`,
    ),
  );

export async function solvePage(query, signal) {
  const name = query.get("name");
  let job = await ask("GET", "solve", { name }).catch((error) => {
    if (error.status === 404) location.replace(link("runs"));
    throw error;
  });
  const [stage, clock] = [h("p.stage", { role: "status" }), h("p.help")];
  const cancel = button("Cancel", () => ask("DELETE", "solve", { name }));
  const panel = h(
    "section.card.stack.narrow",
    stage,
    h("progress", { "aria-label": "Solving" }),
    clock,
    h("div", cancel),
  );
  const say = (text) => stage.textContent !== text && (stage.textContent = text);

  function end(tone, text) {
    const back = h("a.button", { href: link("case", { name: job.case }) }, "Back to the case");
    fill(panel, notice(tone, prose(text)), h("div", back));
    top.querySelector("h1").textContent = "Not solved";
    back.focus();
  }

  async function follow() {
    if (signal.aborted) return;
    if (job.state === "done") return location.replace(link("run", { name: job.run }));
    if (job.state === "cancelled")
      return end("plain", "Cancelled. The case and its earlier runs are unchanged.");
    if (job.state === "failed") {
      return job.fault.key ? showFault(job.case, job.fault) : end("bad", job.fault.message);
    }
    say(
      job.lost
        ? "The server does not answer. This solve begins again when it is back"
        : stageWords(job),
    );
    const limit = `The search stops after ${job.time_limit} s, with the best safe design so far.`;
    clock.textContent = job.seconds && !job.lost ? `${Math.round(job.seconds)} s. ${limit}` : limit;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    const lost = (error) => (error.status === 404 ? { state: "forgotten" } : { lost: true });
    job = await ask("GET", "solve", { name }).catch((error) => ({ ...job, ...lost(error) }));
    if (job.state === "forgotten") return signal.aborted || location.replace(link("runs"));
    follow();
  }

  const top = heading("Solving", job.case);
  top.addEventListener("shown", follow);
  return [top, panel];
}
