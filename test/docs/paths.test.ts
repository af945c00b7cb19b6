import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { pages, ROOT, textOf } from "./pages.js";

const PATH = /(?<![\w/.-])(?:src|test|scripts|docs|examples|templates|collector-config)\/[\w./-]*/g;

/** A placeholder, as in `src/formats/NAME.ts`, stands for a new file, so only its folder must exist. */
const withoutPlaceholder = (path) => path.replace(/(?:NAME|NNN).*/, "");

const pathsOn = (page) => (textOf(page).match(PATH) ?? []).map((path) => withoutPlaceholder(path).replace(/\.+$/, ""));

test("the paths are found", () => {
  expect(pages.flatMap(pathsOn).length).toBeGreaterThan(80);
});

test.each(pages)("the repository paths named in %s exist", (page) => {
  expect(pathsOn(page).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
