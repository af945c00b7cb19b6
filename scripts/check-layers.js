// Checks that imports in src/ go one way. `npm run lint` runs this; Biome rejects import cycles.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";

/** The folders of src/, lowest first. A folder may import only from the folders listed before it. */
const LAYERS = [
  "util",
  "trace",
  "otlp",
  "formats",
  "dialects",
  "query",
  "transforms",
  "models",
  "evaluators",
  "config/yaml",
  "rules",
  "review",
  "config",
  "guard",
  "suggest",
  "library",
  "index.ts",
  "store",
  "analytics",
  "pipeline",
  "experiments",
  "web",
  "server",
  "cli",
];

/** Folders and packages that only the listed folders may import. */
const RESTRICTED = {
  library: ["index.ts"],
  web: [],
  "better-sqlite3": ["store"],
  pg: ["store"],
  express: ["server", "cli"],
};

const layerOf = (path) => LAYERS.find((layer) => path === layer || path.startsWith(`${layer}/`));

/** Why `file` may not import `specifier`, or undefined if it may. `file` is relative to src/. */
export function layerError(file, specifier) {
  const from = layerOf(file);
  if (!from) return "its folder is not listed in LAYERS";
  const local = specifier.startsWith(".");
  const to = local ? layerOf(posix.join(posix.dirname(file), specifier).replace(/\.js$/, ".ts")) : specifier;
  if (to === from) return undefined;
  if (Object.hasOwn(RESTRICTED, to) && !RESTRICTED[to].includes(from)) return `${from} may not use ${to}`;
  return local && LAYERS.indexOf(to) > LAYERS.indexOf(from) ? `${to} is a higher layer than ${from}` : undefined;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const source = new URL("../src/", import.meta.url);
  for (const path of readdirSync(source, { recursive: true }).filter((name) => /\.tsx?$/.test(name))) {
    const file = path.replaceAll("\\", "/");
    const text = readFileSync(new URL(file, source), "utf8");
    for (const [, specifier] of text.matchAll(/\b(?:from |import\(|import )"([^"\s]+)"/g)) {
      const error = layerError(file, specifier);
      if (!error) continue;
      console.error(`src/${file} imports ${specifier}, but ${error}. See scripts/check-layers.js.`);
      process.exitCode = 1;
    }
  }
}
