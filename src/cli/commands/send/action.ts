import { basename } from "node:path";
import { type ExperimentReport, readReport } from "../../../experiments/report/report.js";
import { InputError } from "../../../util/errors.js";
import { tryParseJson } from "../../../util/json.js";
import { printable } from "../../../util/phrases.js";
import { field } from "../../../util/value.js";
import { print } from "../../reports/output.js";
import { callService } from "../../service-client.js";

async function sendReport(server: string, file: string, report: ExperimentReport): Promise<string> {
  const body = JSON.stringify({ ...report, name: report.name ?? basename(file, ".json") });
  const request = { method: "POST", headers: { "content-type": "application/json" }, body };
  const response = await callService(server, "/api/v1/experiments", request).catch((cause) => {
    if (!(cause instanceof InputError && cause.message.includes(" answered 413."))) throw cause;
    const size = `${report.cases.length} runs in ${Buffer.byteLength(body)} bytes`;
    const limits = "500,000 JSON values and its `limits.request_bytes`";
    const hint = "Run a sample of the dataset, or use `spanjudge compare`, which takes the files as they are.";
    throw new InputError("too_large", `${file} (${size}) is more than the service takes: ${limits}. ${hint}`, {
      cause,
    });
  });
  const id = field(tryParseJson(await response.text()), "id");
  if (typeof id === "string") return encodeURIComponent(id);
  throw new InputError("refused", `${server} did not answer as Spanjudge does. Check --url.`);
}

/** Reads every file before it sends any. Prints each one's page, and for two the page that compares them. */
export async function sendReports(files: readonly string[], server: string): Promise<void> {
  const reports = new Map<string, ExperimentReport>();
  for (const file of files) reports.set(file, await readReport(file));
  const pages = `${server.replace(/\/+$/, "")}/#/experiments`;
  const ids: string[] = [];
  const lines: string[] = [];
  try {
    for (const [file, report] of reports) {
      ids.push(await sendReport(server, file, report));
      lines.push(`${file}: ${pages}/${ids.at(-1)}`);
    }
    if (ids.length === 2) lines.push(`Comparison: ${pages}/${ids.join("/compare/")}`);
  } finally {
    await print(lines.map(printable));
  }
}
