import type { ArgumentEntry, EvaluatorEntry } from "../../config/evaluator-reference.js";
import { printable } from "../../util/phrases.js";
import { paintFor } from "./text.js";

const defaultOf = (argument: ArgumentEntry): string =>
  argument.required ? "required" : argument.default === undefined ? "" : JSON.stringify(argument.default);

export function* terminalLines(entries: readonly EvaluatorEntry[], inFull: boolean): Iterable<string> {
  const paint = paintFor(process.stdout);
  for (const { name, summary, arguments: all } of entries) {
    const names = all.map((argument) => `${argument.name}${argument.required ? "" : "?"}`).join(", ");
    yield `${paint("bold", printable(name))} ${paint("dim", printable(`{${names}}`))}`;
    yield `  ${printable(summary)}`;
    for (const argument of inFull ? all : []) {
      const facts = [argument.type, defaultOf(argument)].filter(Boolean).join(argument.required ? ", " : ", default ");
      yield printable(`  - ${argument.name} (${facts}) ${argument.description}`);
    }
  }
}

export function* markdownLines(entries: readonly EvaluatorEntry[]): Iterable<string> {
  const cell = (text: string) => printable(text).replaceAll("|", "\\|");
  yield "# Every check\n";
  yield "`npm run reference` writes this page from the checks' own schemas, as `spanjudge evaluators` and";
  yield "`GET /api/v1/evaluators` list them. An argument marked * is the one that `Name: value` fills.";
  for (const entry of entries) {
    yield `\n## ${entry.name}\n\n${entry.summary}`;
    if (entry.arguments.length > 0) yield "\n| Argument | Type | Default | Meaning |\n| --- | --- | --- | --- |";
    for (const argument of entry.arguments) {
      const name = `\`${argument.name}\`${argument.name === entry.first_argument ? " *" : ""}`;
      yield `| ${[name, argument.type, defaultOf(argument), argument.description].map(cell).join(" | ")} |`;
    }
  }
}
