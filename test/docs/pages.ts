import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name))
    .sort();

export const pages = [...readdirSync(ROOT).filter((name) => name.endsWith(".md")), ...filesIn("docs", ".md")];

export const textOf = (page) => readFileSync(join(ROOT, page), "utf8");

const FENCED = /^( *)```([^\n]*)\n(.*?)^\1```/gms;

/** The page's fenced blocks. `fence` is what follows the backticks, such as "yaml query". */
export function blocksOn(page) {
  const text = textOf(page);
  return [...text.matchAll(FENCED)].map((match) => {
    const line = text.slice(0, match.index).split("\n").length;
    return { page, line, place: `${page}:${line}`, fence: match[2].trim(), text: match[3] };
  });
}

export const proseOf = (page) => textOf(page).replaceAll(FENCED, "");

export const blocks = pages.flatMap(blocksOn);

/** The plain `yaml` blocks, each of which is a whole config. */
const configsIn = (some) =>
  some.filter(({ fence }) => fence === "yaml").map(({ place, text }) => ({ place, yaml: text }));

export const configsOn = (page) => configsIn(blocksOn(page));

export const documentedConfigs = configsIn(blocks);

/** Datasets and other tools' files lie there too. */
export const exampleConfigs = filesIn("examples", ".yaml")
  .map((place) => ({ place, file: join(ROOT, place), yaml: readFileSync(join(ROOT, place), "utf8") }))
  .filter(({ yaml }) => /^(rules|span_mappings|transforms):/m.test(yaml) && !/^cases:/m.test(yaml));
