import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const require = createRequire(import.meta.url);

/** The path of a file in the package. The build bundles modules, so a module cannot rely on its own location. */
export const packagePath = (...parts: string[]): string =>
  join(dirname(require.resolve("spanjudge/package.json")), ...parts);

export const packageFacts = (): { version: string; description: string } => require("spanjudge/package.json");
