import { field } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { opened } from "../payloads/fields.js";

/** any-agent's variant of GenAI: one `gen_ai.output` for every kind, and `gen_ai.tool.args` (OpenLIT's too). */
export const anyAgent: Dialect = {
  name: "any-agent",
  read({ attributes }) {
    const args = attributes["gen_ai.tool.args"];
    const output = opened(attributes["gen_ai.output"]);
    if (args === undefined && output === undefined) return undefined;
    const calls = (Array.isArray(output) ? output : [])
      .filter((call) => field(call, "tool.name") !== undefined)
      .map((call) => ({ name: field(call, "tool.name") ?? null, arguments: field(call, "tool.args") ?? null }));
    return {
      arguments: args,
      output,
      reply: calls.length > 0 ? [{ role: "assistant", tool_calls: calls }] : undefined,
    };
  },
};
