import { parse } from "yaml";
import { configLines } from "../../src/cli/commands/suggest/action.js";
import { compileConfig } from "../../src/config/load.js";
import { parseYaml } from "../../src/config/yaml/document.js";
import { suggestRules } from "../../src/suggest/suggest.js";
import { asTrace } from "../support/refunds.js";
import { agent, chat, tool } from "../support/spans.js";

/** Calls, each a name or `[name, args, result]`, one after another and then an answer. */
export function run(calls, { conversation, from = 0, tokens = 100 } = {}) {
  const steps = calls.map((call, at) => {
    const [name, args = {}, result = "ok"] = [call].flat();
    return tool(name, [from + at * 10 + 1, from + at * 10 + 5], { id: `call ${at}`, args, result });
  });
  const spans = asTrace([
    ...steps,
    chat("answer", [from + 900, from + 910], { input: "Help", output: "Done", tokens: [tokens, 0] }),
    agent([from, from + 999], { attributes: conversation && { "gen_ai.conversation.id": conversation } }),
  ]);
  return { traceId: spans[0].traceId, spans, logs: [] };
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(`A-${1000 + index}`)).flat();

export async function suggest(traces, settings = {}) {
  const config = await compileConfig({ value: settings, source: "test" });
  const { rules, warnings } = await suggestRules(traces, config, { minSupport: 0.9, minCount: 5 });
  const text = [...configLines(rules, config)].join("\n");
  await compileConfig(parseYaml(text, "suggested"));
  const written = parse(text);
  const orders = written.rules.filter(({ check }) => check.Precedes);
  return { text, warnings, written, orders, checks: Object.assign({}, ...written.rules.map(({ check }) => check)) };
}
