import { field, isMap, type Value, type ValueMap } from "../../util/value.js";
import { callPart, type MessagePart, providerCallPart, resultPart } from "./shape.js";

const HOSTED_CALL = /^(mcp|web_search|file_search|code_interpreter|image_generation|hosted_tool)_call$/;

/** A call that the provider holds back until the app approves it. The request stands in for its result. */
const approvalParts = ({ type, id, name, arguments: args }: ValueMap): MessagePart[] | undefined =>
  type === "mcp_approval_request" ? [callPart(id, name, args), resultPart(id, name, { type })] : undefined;

/** In the Responses API, a tool that the provider ran is one item, which holds the call and its result. */
export function hostedParts(given: Value): MessagePart[] | undefined {
  // LangChain wraps the items for which it has no block of its own.
  const item = field(given, "type") === "non_standard" ? field(given, "value") : given;
  if (!isMap(item) || typeof item.type !== "string") return undefined;
  const tool = HOSTED_CALL.exec(item.type)?.[1];
  if (tool === undefined) return approvalParts(item);
  const { queries, code, error } = item;
  const id = item.approval_request_id ?? item.id;
  const name = tool === "hosted_tool" ? String(item.name).replace(/_call$/, "") : (item.name ?? tool);
  const args = item.arguments ?? item.action ?? (queries ? { queries } : code ? { code } : null);
  const content = error ?? item.output ?? item.results ?? item.outputs ?? undefined;
  return [providerCallPart(id, name, args), resultPart(id, name, content, Boolean(error) || item.status === "failed")];
}

function executedParts(tool: Value): MessagePart[] {
  const name = field(tool, "name") ?? field(tool, "type");
  if (typeof name !== "string") return [];
  return [
    providerCallPart(undefined, name, field(tool, "arguments")),
    resultPart(undefined, name, field(tool, "output") ?? undefined),
  ];
}

/** The provider's calls that a message lists beside its content: Groq's `executed_tools` and LangChain's `tool_outputs`. */
export function hostedPartsBeside(message: ValueMap): MessagePart[] {
  const executed = message.executed_tools ?? field(message.additional_kwargs, "executed_tools");
  if (Array.isArray(executed)) return executed.flatMap(executedParts);
  const items = field(message.additional_kwargs, "tool_outputs");
  return Array.isArray(items) ? items.flatMap((item) => hostedParts(item) ?? []) : [];
}
