import { createRequire } from "node:module";
import { join } from "node:path";
import { InputError } from "../util/errors.js";

function bindingProblemOf(cause: unknown): string | undefined {
  if (!(cause instanceof Error)) return undefined;
  if (cause.message.startsWith("Could not locate the bindings file"))
    return "is missing, most likely because the install script of better-sqlite3 was not run";
  if ("code" in cause && cause.code === "ERR_DLOPEN_FAILED")
    return `was built for another system or Node.js version than this one (${process.versions.node})`;
  return undefined;
}

/**
 * SQLite's binding loads with the first connection, so a broken install would look like a problem with the user's file.
 */
export function bindingErrorOr(error: unknown): unknown {
  const problem = error instanceof InputError && error.code === "bad_database" && bindingProblemOf(error.cause);
  if (!problem) return error;
  const project = join(createRequire(import.meta.url).resolve("better-sqlite3/package.json"), "../../..");
  const lines = [
    `The SQLite binding ${problem}. In ${project}, run:`,
    "  npm approve-scripts better-sqlite3   (with npm 12 or later)",
    "  npm rebuild better-sqlite3 --ignore-scripts=false",
    "Where no prebuilt binding fits, that needs Python, make and a C++ compiler.",
  ];
  return new InputError("no_binding", lines.join("\n"), { cause: error });
}
