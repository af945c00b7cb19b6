// node conformance/webhooks/run.js
// Checks the body of each notice against the published types and parsers of its service. It sends no request.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "rolldown";
import { CACHE } from "../harness/install.js";

const HERE = dirname(fileURLToPath(import.meta.url));
const ROOT = join(HERE, "../..");
const FOLDER = join(CACHE, "webhooks");

async function importSource(path, name) {
  const file = join(FOLDER, name);
  await build({ input: join(ROOT, path), platform: "node", output: { file } });
  return import(pathToFileURL(file));
}

cpSync(HERE, FOLDER, { recursive: true });
// The only peer dependency draws carousels in a browser.
const flags = ["--ignore-scripts", "--legacy-peer-deps", "--no-audit", "--no-fund", "--loglevel=error"];
execFileSync("npm", ["ci", ...flags], { cwd: FOLDER, stdio: "inherit" });

const { WEBHOOK_FORMATS } = await importSource("src/pipeline/alerts/webhook-formats/registry.ts", "formats.js");
const { MESSAGES } = await importSource("test/pipeline/alerts/messages.ts", "messages.js");
const target = { url: new URL("https://hooks.slack.com/services/T/B/x"), routingKey: "k".repeat(32) };
const notices = MESSAGES.map(([name, message]) => {
  const bodies = Object.entries(WEBHOOK_FORMATS).map(([key, format]) => [key, format.body(message, target)]);
  return { name, message, ...Object.fromEntries(bodies) };
});
writeFileSync(join(FOLDER, "notices.json"), JSON.stringify(notices));

const typed = (value, type) => `(${JSON.stringify(value)}) satisfies ${type};`;
const source = [
  'import type { EventPayloadV2 } from "@pagerduty/pdjs/build/src/events.js";',
  'import type { KnownBlock } from "@slack/types";',
  'import type { RESTPostAPIWebhookWithTokenJSONBody } from "discord-api-types/v10";',
  ...notices.flatMap(({ slack, discord, pagerduty }) => [
    typed(slack.blocks, "KnownBlock[]"),
    typed(discord, "RESTPostAPIWebhookWithTokenJSONBody"),
    // The client's type always requires `payload`, but PagerDuty's OpenAPI document does not.
    typed(pagerduty, pagerduty.event_action === "trigger" ? "EventPayloadV2" : 'Omit<EventPayloadV2, "payload">'),
  ]),
];
writeFileSync(join(FOLDER, "bodies.ts"), source.join("\n"));
const options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "bodies.ts"];
const types = spawnSync(join(ROOT, "node_modules/.bin/tsc"), options, { cwd: FOLDER, stdio: "inherit" });
if (types.status === 0) console.log(`${notices.length} notices have the types of Slack, Discord and PagerDuty`);

const home = mkdtempSync(join(tmpdir(), "spanjudge-home-"));
const asRoot = process.getuid() === 0 ? [] : ["--map-root-user"];
const parsers = spawnSync("unshare", ["--net", ...asRoot, process.execPath, "parse.js"], {
  cwd: FOLDER,
  env: { PATH: process.env.PATH, HOME: home },
  stdio: "inherit",
});
rmSync(home, { recursive: true });
if (parsers.error) console.error(`The check needs Linux, with \`unshare\`: ${parsers.error.message}`);
process.exitCode = types.status === 0 && parsers.status === 0 ? 0 : 1;
