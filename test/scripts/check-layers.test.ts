import { expect, test } from "vitest";
import { layerError } from "../../scripts/check-layers.js";

test.each([
  ["rules/rule.ts", "../query/schema.js", undefined],
  ["rules/rule.ts", "../config/yaml/document.js", undefined],
  ["store/db/sqlite.ts", "better-sqlite3", undefined],
  ["index.ts", "./library/types.js", undefined],
  ["rules/rule.ts", "../config/load.js", "config is a higher layer than rules"],
  ["library/scoring.ts", "../store/store.js", "store is a higher layer than library"],
  ["pipeline/service.ts", "pg", "pipeline may not use pg"],
  ["cli/main.ts", "../web/api.js", "cli may not use web"],
  ["new/file.ts", "zod", "its folder is not listed in LAYERS"],
])("%s imports %s", (file, specifier, error) => {
  expect(layerError(file, specifier)).toBe(error);
});
