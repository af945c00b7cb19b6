// Runs Schemathesis against a service with stored data. run.js starts this in a network namespace.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { requireIsolation } from "../harness/isolated.js";
import { startPostgres, startService } from "../harness/test-support.js";
import { SCHEMATHESIS } from "./install.js";
import { configFor, storeData } from "./stored-data.js";

requireIsolation();
const { values: flags } = parseArgs({
  options: {
    seed: { type: "string", default: "1" },
    seconds: { type: "string", default: "120" },
    only: { type: "string", default: "." },
    postgres: { type: "boolean" },
  },
});

const KEY = "a-key-for-schemathesis";
const DOCUMENT_FILE = join(tmpdir(), "openapi.json");
const RESPONSES_FILE = join(tmpdir(), "responses.jsonl");

const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      label: `${method.toUpperCase()} ${path}`,
    })),
  );

/** Schemathesis sends each example, and then varies it. No schema is changed. */
function addExamples(document, examples) {
  for (const { label, parameters = [], requestBody } of operationsOf(document)) {
    const { body, ...values } = examples[label] ?? {};
    for (const parameter of parameters) parameter.example = values[parameter.name];
    if (body) requestBody.content["application/json"].example = body;
  }
}

async function runSchemathesis(url) {
  const args = [
    ...["--config-file", join(import.meta.dirname, "schemathesis.toml"), "run", DOCUMENT_FILE, "--url", url],
    ...["--header", `Authorization: Bearer ${KEY}`, "--include-path-regex", flags.only],
    ...["--seed", flags.seed, "--max-time", flags.seconds],
  ];
  const hooks = { SCHEMATHESIS_HOOKS: "hooks", PYTHONPATH: import.meta.dirname, PYTHONDONTWRITEBYTECODE: "1" };
  const env = { ...process.env, ...hooks, RESPONSES_FILE };
  const [code] = await once(spawn(SCHEMATHESIS, args, { cwd: tmpdir(), env, stdio: ["ignore", 1, 2] }), "close");
  return code === 0;
}

/** A run that saw only refusals of an operation has not checked its response. */
function reportCoverage(document) {
  const lines = readFileSync(RESPONSES_FILE, "utf8").split("\n").filter(Boolean);
  const responses = lines.map((line) => JSON.parse(line));
  const inClass = (digit) => responses.filter(([, status]) => String(status).startsWith(digit));
  const succeeded = new Set(inClass("2").map(([label]) => label));
  const wanted = operationsOf(document).filter(
    ({ path, responses }) => path.match(flags.only) && Object.keys(responses).some((key) => key.startsWith("2")),
  );
  const missed = wanted.filter(({ label }) => !succeeded.has(label));
  console.log(`${responses.length} responses: ${[..."245"].map((d) => `${inClass(d).length} ${d}xx`).join(", ")}`);
  console.log(`${wanted.length - missed.length} of ${wanted.length} operations gave a successful response`);
  for (const { label } of missed) console.log(`  ${label} did not. Give it an example in stored-data.js.`);
  return missed.length === 0;
}

const webhook = createServer((_, response) => response.end()).listen(0, "127.0.0.1");
await once(webhook, "listening");
const postgres = flags.postgres ? await startPostgres() : undefined;
let service;
try {
  const config = configFor(`http://127.0.0.1:${webhook.address().port}`);
  service = await startService(config, { db: await postgres?.fresh(), env: { SPANJUDGE_API_KEY: KEY } });
  const document = await (await fetch(`${service.url}/openapi.json`)).json();
  addExamples(document, await storeData(service));
  writeFileSync(DOCUMENT_FILE, JSON.stringify(document));
  writeFileSync(RESPONSES_FILE, "");

  const conforms = await runSchemathesis(service.url);
  const covered = reportCoverage(document);
  // A request can also break background work, which no response shows.
  const errors = service.output.stderr.split("\n").filter((line) => /"level":"(error|fatal)"/.test(line));
  console.log([`${errors.length} errors in the service's log`, ...errors].join("\n  "));
  if (!conforms || !covered || errors.length > 0) process.exitCode = 1;
} finally {
  await service?.stop();
  await postgres?.stop();
  webhook.close();
}
