import { onTestFinished } from "vitest";
import { startService } from "../../support/service.js";

export const ONCE = {
  name: "once",
  scope: "conversation",
  enforce: "deny",
  check: { SpanCount: { query: { tool: "refund" }, max: 1 } },
};
export const LOOKUP_FIRST = {
  name: "lookup-first",
  scope: "conversation",
  enforce: "deny",
  check: { Precedes: { first: { tool: "lookup" }, then: { tool: "refund" }, same: "$.arguments.id" } },
};

/** A service that stops with the test, with short ways to call its guard. */
export async function startNode(config, options) {
  const service = await startService(config, options);
  onTestFinished(() => service.stop("SIGKILL"));
  const check = async (conversation_id, name, args = { id: "A" }, id = undefined) =>
    (await service.api("POST", "/guard/check", { conversation_id, call: { id, name, arguments: args } })).body;
  const record = (body) => service.api("POST", "/guard/record", body);
  return {
    ...service,
    check,
    record,
    /** The decision, and the status of each objection. */
    async verdict(...call) {
      const { decision, reasons } = await check(...call);
      return [decision, ...reasons.map(({ status }) => status)].join(" ");
    },
    async run(conversation_id, name, args = { id: "A" }, result = "ok") {
      const { decision, call_id } = await check(conversation_id, name, args);
      if (decision !== "deny") await record({ conversation_id, call: { id: call_id, result } });
      return decision;
    },
  };
}
