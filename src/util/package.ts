import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const require = createRequire(import.meta.url);

/** A file that the package ships. The build bundles modules, so none can find one by its own place. */
export const packagePath = (...parts: string[]): string =>
  join(dirname(require.resolve("spanjudge/package.json")), ...parts);

export const packageFacts = (): { version: string; description: string } => require("spanjudge/package.json");
