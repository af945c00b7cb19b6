// What goes wrong while traces are sent. Each fault returns the runs that it sent, with everything running again.
import { randomBytes } from "node:crypto";
import { until } from "../harness/test-support.js";
import { sendRuns } from "./agent.js";

const PORTS = { grpc: 4317, http: 4318 };
const RUNS = 60;

const send = (onHalf) => sendRuns(PORTS, RUNS, { onHalf });

async function restart(part, signal) {
  await part.stop(signal);
  await part.start();
}

const onEachSignal = (title, fault) =>
  ["SIGTERM", "SIGKILL"].map((signal) => [`${title} (${signal})`, (parts) => fault(parts, signal)]);

export const FAULTS = [
  ["No fault", () => send()],
  ...onEachSignal("Spanjudge restarts", ({ spanjudge }, signal) => send(() => restart(spanjudge, signal))),
  ...onEachSignal("The Collector restarts", ({ collector }, signal) => send(() => restart(collector, signal))),
  ...onEachSignal("The Collector restarts while Spanjudge is down", async ({ collector, spanjudge }, signal) => {
    const runs = await send(() => spanjudge.stop());
    await restart(collector, signal);
    await spanjudge.start();
    return runs;
  }),
  ...onEachSignal("The Collector restarts while the back end is down", async (parts, signal) => {
    const { collector, spanjudge, backEnd } = parts;
    const runs = await send(() => backEnd.stop());
    // Spanjudge does not send a score again once the Collector has accepted it.
    await spanjudge.service.scoresOf(runs.at(-1).traceId);
    await until(() => spanjudge.hasExportedAll(), "the Collector to accept the scores");
    await restart(collector, signal);
    await backEnd.start();
    return runs;
  }),
  [
    "Requests of 24 MiB, above the Collector's default limits",
    () => sendRuns(PORTS, 3, { attributes: { "app.upload": randomBytes(12 * 1024 * 1024).toString("hex") } }),
  ],
];
