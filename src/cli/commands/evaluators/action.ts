import { entryOf } from "../../../config/evaluator-reference.js";
import { evaluatorsOf } from "../../../config/json-schema.js";
import { unknownName } from "../../../util/did-you-mean.js";
import { InputError } from "../../../util/errors.js";
import { markdownLines, terminalLines } from "../../reports/evaluator-list.js";
import { jsonLines, print } from "../../reports/output.js";

export interface ListOptions {
  config?: string;
  format: "table" | "json" | "markdown";
}

export async function listEvaluators(name: string | undefined, { config, format }: ListOptions): Promise<void> {
  const all = await evaluatorsOf(config);
  const entries = all.filter((evaluator) => name === undefined || evaluator.name === name).map(entryOf);
  if (name !== undefined && entries.length === 0) {
    throw new InputError(
      "not_found",
      unknownName(
        "check",
        name,
        all.map((evaluator) => evaluator.name),
      ),
    );
  }
  if (format === "table") return print(terminalLines(entries, name !== undefined));
  return print(format === "json" ? jsonLines("evaluators", entries) : markdownLines(entries));
}
