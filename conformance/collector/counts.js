// Counts what arrived of the runs that the Collector accepted.
import { setTimeout as sleep } from "node:timers/promises";
import { REFUND_RULE } from "../harness/test-support.js";
import { LOGGED_PROMPT } from "./agent.js";

/** Longer than the longest back-off of the Collector, and of the score export. */
const PATIENCE_MS = 90_000;

const verdictsOf = ({ good }) => Object.entries({ [REFUND_RULE.name]: good ? "pass" : "fail", polite: "pass" });

/** For each kind of thing, whether each one that is due has arrived. A score counts only with the right status. */
async function arrivalsOf(run, service, backEnd) {
  const { spans = [], scores = [] } = (await service.api("GET", `/traces/${run.traceId}`)).body;
  const stored = {
    traces: [spans.length === run.spanIds.length],
    spans: run.spanIds.map((id) => spans.some(({ span_id }) => span_id === id)),
    logs: [
      spans.flatMap(({ messages = [] }) => messages).filter(({ content }) => content === LOGGED_PROMPT).length === 1,
    ],
    scores: verdictsOf(run).map(([rule, status]) => scores.some((one) => one.rule === rule && one.status === status)),
  };
  if (!backEnd) return stored;
  return {
    ...stored,
    "back end spans": run.spanIds.map((id) => backEnd.spans.has(`${run.traceId}/${id}`)),
    "back end logs": [backEnd.logs.has(`${run.traceId}/${run.spanIds[0]}`)],
    "back end scores": verdictsOf(run).map(([rule, status]) => backEnd.scores.get(`${run.traceId}/${rule}`) === status),
  };
}

const isWhole = (arrivals) => Object.values(arrivals).flat().every(Boolean);

/** Waits for the runs to arrive, prints the counts, and returns whether nothing was lost. */
export async function reportArrivals(title, runs, service, backEnd) {
  const deadline = Date.now() + PATIENCE_MS;
  const all = [];
  for (const run of runs) {
    let arrivals = await arrivalsOf(run, service, backEnd);
    while (!isWhole(arrivals) && Date.now() < deadline) {
      await sleep(250);
      arrivals = await arrivalsOf(run, service, backEnd);
    }
    all.push(arrivals);
  }
  const counts = Object.keys(all[0]).map((kind) => {
    const due = all.flatMap((arrivals) => arrivals[kind]);
    return `${kind} ${due.filter(Boolean).length}/${due.length}`;
  });
  const whole = all.every(isWhole);
  console.log(`${whole ? "ok  " : "LOST"} ${title}: ${counts.join(", ")}`);
  return whole;
}
