// Writes the manual's set-up pages and compatibility tables from the set-ups and their recordings.
import { readFileSync } from "node:fs";
import { extname, join } from "node:path";
import { stringify } from "yaml";
import { SCENARIOS } from "../scenarios.js";
import { environmentOf } from "./install.js";
import { AGENTS, CONFORMANCE } from "./setups.js";

const CONNECT = "docs/guides/connect";
const COMMAND = "npm run conformance -- --replay --write-docs";
const FENCES = { ".py": "python", ".js": "js", ".java": "java" };
const INSTALLERS = {
  Python: (packages) => `pip install ${packages.map((name) => (/[[<>]/.test(name) ? `"${name}"` : name)).join(" ")}`,
  JavaScript: (packages) => `npm install ${packages.join(" ")}`,
  Java: (packages) => packages.map((name) => `# Add the dependency ${name}`).join("\n"),
};

const slug = (text) =>
  text
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .trim()
    .replaceAll(" ", "-");
const pageOf = ({ framework }) => `${slug(framework)}.md`;
const titleOf = (setup) => `${environmentOf(setup).language}, ${setup.instrumentation}`;
const block = (fence, text) => `\`\`\`${fence}\n${text.trimEnd()}\n\`\`\``;
const table = (head, rows) => [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");

function versionsOf(setup) {
  const { versions } = environmentOf(setup);
  return setup.packages.map((name) => `\`${name}\` ${versions[name]}`).join(", ");
}

function blindSpotText({ what, fix, config }) {
  return config
    ? `${what} This config settles it:\n\n${block("yaml", stringify(config))}`
    : [what, fix].filter(Boolean).join(" ");
}

function sectionOf(setup) {
  const variables = {
    ...setup.env,
    ...(setup.transport === "grpc" && { OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:4317" }),
  };
  const exports = Object.entries({ OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:4318", ...variables });
  const commands = [
    INSTALLERS[environmentOf(setup).language](setup.install),
    ...exports.map(([name, value]) => `export ${name}=${/[\s"{]/.test(value) ? `'${value}'` : value}`),
  ];
  return [
    `## ${titleOf(setup)}`,
    `Tested with ${versionsOf(setup)}.`,
    block("sh", commands.join("\n")),
    block(FENCES[extname(setup.tracing)], readFileSync(join(AGENTS, setup.folder, setup.tracing), "utf8")),
    `**Conversation id.** ${setup.conversation}`,
    ...(setup.notes?.length ? [setup.notes.map((note) => `- ${note}`).join("\n")] : []),
    ...setup.blind_spots.map((spot) => `**Blind spot.** ${blindSpotText(spot)}`),
  ].join("\n\n");
}

function setUpPage(setups) {
  const intro =
    "Run the tracing lines before the rest of your program. See [connecting an agent](README.md) for what all set-ups share.";
  return `${[`<!-- Written by \`${COMMAND}\`. -->`, `# ${setups[0].framework}`, intro, ...setups.map(sectionOf)].join("\n\n")}\n`;
}

function countsOf(cells) {
  const captured = cells.filter(({ scenario }) => !SCENARIOS[scenario].contentOff);
  return ["right", "undecided", "wrong"].map((result) => captured.filter((cell) => cell.result === result).length);
}

const link = (setup) => `[${setup.framework}](../guides/connect/${pageOf(setup)}#${slug(titleOf(setup))})`;

function withoutContent(setups) {
  const rows = setups.flatMap((setup) =>
    Object.values(setup.only_in_content).map((what) => [`${link(setup)}, ${titleOf(setup)}`, what]),
  );
  return [
    "### Without content",
    "With content capture off, most verdicts that need content are `inconclusive`. A tool span without an error still counts as a success, so these facts, which only the content shows, are missed:",
    table(["Set-up", "What only the content shows"], rows),
  ];
}

function resultsOf(matrices) {
  const rows = [...matrices].map(([setup, cells]) => [
    link(setup),
    titleOf(setup),
    versionsOf(setup).split(", ")[0],
    Object.keys(SCENARIOS).length - Object.keys(setup.skip).length,
    ...countsOf(cells),
  ]);
  const [right, undecided, wrong] = countsOf([...matrices.values()].flat());
  const decided = (Math.floor((1000 * (right + wrong)) / (right + undecided + wrong)) / 10).toFixed(1);
  const settledBy = ({ config, fix }) =>
    config ? `\`${JSON.stringify(config).replaceAll("|", "\\|")}\`` : (fix ?? "Nothing");
  const spots = [...matrices.keys()].flatMap((setup) =>
    setup.blind_spots.map((spot) => [`${link(setup)}, ${titleOf(setup)}`, spot.what, settledBy(spot)]),
  );
  return [
    `With content captured, ${matrices.size} set-ups give ${right} right verdicts, ${undecided} undecided and ${wrong} wrong, so ${decided}% are decided. Each undecided or wrong verdict lies in a [blind spot](#blind-spots).`,
    table(["Framework", "Set-up", "Version", "Scenarios", "Right", "Undecided", "Wrong"], rows),
    "### Blind spots",
    table(["Set-up", "What the trace does not show", "What settles it"], spots),
    ...withoutContent([...matrices.keys()]),
  ].join("\n\n");
}

/** A hand-written page with its generated part replaced. */
function withPart(page, text) {
  const [start, end] = [`<!-- Written by \`${COMMAND}\`: -->`, "<!-- End of the generated part. -->"];
  const old = readFileSync(join(CONFORMANCE, "..", page), "utf8");
  return `${old.slice(0, old.indexOf(start) + start.length)}\n\n${text}\n\n${old.slice(old.indexOf(end))}`;
}

/** The text of each generated page, by its path in the project. `matrices` maps each set-up to its cells. */
export function generatedPages(matrices) {
  const byName = (a, b) => a.framework.localeCompare(b.framework, "en") || titleOf(a).localeCompare(titleOf(b), "en");
  const setups = [...matrices.keys()].sort(byName);
  const frameworks = [...new Set(setups.map(pageOf))].map((page) => setups.filter((setup) => pageOf(setup) === page));
  const index = frameworks.map((ofPage) => [
    `[${ofPage[0].framework}](${pageOf(ofPage[0])})`,
    ofPage.map(titleOf).join("; "),
  ]);
  const sorted = new Map(setups.map((setup) => [setup, matrices.get(setup)]));
  return new Map([
    ...frameworks.map((ofPage) => [`${CONNECT}/${pageOf(ofPage[0])}`, setUpPage(ofPage)]),
    [`${CONNECT}/README.md`, withPart(`${CONNECT}/README.md`, table(["Framework", "Set-ups"], index))],
    ["docs/reference/compatibility.md", withPart("docs/reference/compatibility.md", resultsOf(sorted))],
  ]);
}
