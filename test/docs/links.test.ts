import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { anchorsOn, linksOn } from "./links.js";
import { pages, ROOT } from "./pages.js";

test.each(pages)("the links of %s resolve", (page) => {
  const broken = linksOn(page).filter(
    ({ file, anchor }) => !existsSync(join(ROOT, file)) || (anchor !== undefined && !anchorsOn(file).includes(anchor)),
  );
  expect(broken.map(({ link }) => link)).toEqual([]);
});

test("the index leads to every page, or to the index of its folder", () => {
  const listed = ["README.md", "docs/README.md", "docs/guides/connect/README.md"]
    .flatMap(linksOn)
    .map(({ file }) => file);
  expect(pages.filter((page) => page.startsWith("docs/") && !listed.includes(page))).toEqual([]);
});
