import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { messageOf } from "../../../util/errors.js";
import { packagePath } from "../../../util/package.js";

const example = (file: string) => packagePath("examples", file);

export const DEMO_CONFIG = example("spanjudge.yaml");

/** Runs the example agent as a user would: in a process of its own, through its exporter. */
export async function runDemo(url: string, key: string | undefined): Promise<void> {
  // The user's own exporter settings would send the demo, and our key, somewhere else.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("OTEL_"));
  const env = {
    ...Object.fromEntries(inherited),
    OTEL_EXPORTER_OTLP_ENDPOINT: url,
    OTEL_EXPORTER_OTLP_HEADERS: key ? `authorization=${encodeURIComponent(`Bearer ${key}`)}` : "",
  };
  const run = (file: string) => promisify(execFile)(process.execPath, [example(file)], { env });
  try {
    await run("support-agent.js");
    const guarded = await run("guarded-agent.js");
    console.log(`The demo agent has sent its traces. The failures: ${url}/api/v1/scores?status=fail`);
    console.log(`See them in the web app: ${url}/#/traces?status=fail`);
    console.log(guarded.stdout.trimEnd());
  } catch (error) {
    console.error(`The demo agent failed, and the service runs on without it. ${messageOf(error)}`);
  }
}
