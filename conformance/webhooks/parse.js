// Reads the notices with Microsoft's Adaptive Cards library, and with a community parser of Discord's Markdown.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { runInNewContext } from "node:vm";

const require = createRequire(import.meta.url);
const { parse } = require("discord-markdown-parser");
// Only the library's browser bundle loads without a bundler.
const browser = {};
browser.self = browser;
runInNewContext(readFileSync(require.resolve("adaptivecards/dist/adaptivecards.js"), "utf8"), browser);
const { AdaptiveCard, SerializationContext, Versions } = browser.AdaptiveCards;

function problemsOf(content) {
  const [card, context] = [new AdaptiveCard(), new SerializationContext(Versions.v1_2)];
  card.parse(content, context);
  const events = Array.from({ length: context.eventCount }, (_, index) => context.getEventAt(index));
  return [...events, ...card.validateProperties().validationEvents].map(({ message }) => message);
}

assert.notDeepEqual(problemsOf({ type: "AdaptiveCard", version: "1.2", body: [{ type: "Unknown" }] }), []);

const notices = JSON.parse(readFileSync("notices.json", "utf8"));
for (const { name, message, teams, discord } of notices) {
  assert.deepEqual(problemsOf(teams.attachments[0].content), [], name);

  const nodes = parse(discord.embeds[0].description, "extended");
  const ours = [message.fields.url, ...message.examples.map(({ url }) => url)].map(decodeURI);
  const isOurLink = ({ type, target }) => type === "link" && ours.includes(decodeURI(target));
  assert.deepEqual(
    nodes.filter((node) => !["text", "br", "twemoji"].includes(node.type) && !isOurLink(node)),
    [],
    name,
  );
  const shown = nodes.map((node) => (node.type === "text" ? node.content : (node.name ?? ""))).join("");
  assert.ok(shown.replaceAll("\u2060", "").startsWith(message.headline), name);
}
console.log(`${notices.length} notices are valid Adaptive Cards, and have no markup from users in Discord`);
