import { unwrapJson } from "../../util/json.js";
import { field, isMap, overlaid, type Value, type ValueMap } from "../../util/value.js";
import { nameOf, withoutWrapper } from "./fields.js";
import { pythonLiteralAt, unwrapPython } from "./python.js";
import { pythonObject, pythonObjects } from "./python-object.js";

const parsed = (value: Value): Value => unwrapPython(unwrapJson(value));

/** A function's arguments or result, without the record that decorators and callbacks put around them. */
export function withoutCallRecord(recorded: Value): Value {
  const value = unwrapJson(recorded);
  if (!isMap(value) || !isMap(value.kwargs) || value.lc !== undefined) return value;
  const { args, kwargs } = value;
  if (!Array.isArray(args))
    return unwrapJson(value.inputs ?? value.input_str ?? value.outputs ?? value.output ?? value);
  if (args.length === 0) return kwargs;
  if (Object.keys(kwargs).length > 0) return overlaid(kwargs, { args });
  return args.length === 1 ? unwrapJson(args[0] ?? null) : args;
}

/** Whether a record may hold arguments without their names. One object on its own still names its fields. */
export function hasPositionalArguments(recorded: Value, tool: string): boolean {
  const record = parsed(recorded);
  const [args, kwargs] = [field(record, "args"), field(record, "kwargs")];
  if (Array.isArray(args) && isMap(kwargs)) {
    return (
      args.length > 1 || (args.length === 1 && (Object.keys(kwargs).length > 0 || !isMap(unwrapJson(args[0] ?? null))))
    );
  }
  const value = toolArguments(record, tool);
  if (!isMap(value)) return Array.isArray(value) && value.length > 0;
  const keys = Object.keys(value);
  return keys.some((key) => /^(?:arg_?)?0$/.test(key)) || mayBeRequest(value, tool);
}

/** What looks like a request but does not name the tool may also be the tool's own parameters, so it is not opened. */
function mayBeRequest(value: ValueMap, tool: string): boolean {
  if (!isRequest(value)) return false;
  const name = toolNameIn(value);
  // A client may add a prefix to the tool's name.
  if (name !== undefined && !tool.endsWith(name) && !name.endsWith(tool)) return false;
  const held = parsed(value.arguments ?? value.args ?? field(value.params, "arguments") ?? null);
  const isOption = (item: Value) => typeof item === "string" && /^--?[a-z]/i.test(item);
  return Array.isArray(held) ? held.length > 0 && !held.some(isOption) : isMap(held);
}

/** The call's id, where the record of a tool's input holds it. */
export const callIdIn = (recorded: Value | undefined): string | undefined =>
  nameOf(
    field(field(recorded, "kwargs"), "tool_call_id") ??
      (field(recorded, "type") === "tool_call" ? field(recorded, "id") : undefined),
  );

const REQUEST_KEY =
  /^(?:name|tool|tool_?name|arguments|args|input|parameters|params|function|_?meta|(?:(?:tool_?)?call_?)?id|type|method|jsonrpc)$/i;

const isRequest = (value: Value | undefined): value is ValueMap =>
  isMap(value) && Object.keys(value).every((key) => REQUEST_KEY.test(key));

const toolNameIn = (request: ValueMap): string | undefined =>
  nameOf(request.tool_name ?? request.toolName ?? request.tool ?? request.name);

/** The arguments in an MCP or a model's request, which names the tool beside them. */
function requestedArguments(value: ValueMap, tool: string): Value | undefined {
  if (!isRequest(value)) return undefined;
  const request = [value, value.params, value.function].filter(isRequest).find((named) => toolNameIn(named) === tool);
  if (request?.arguments === null) return {};
  return request?.arguments ?? request?.args ?? request?.input ?? request?.parameters;
}

export function toolArguments(recorded: Value, tool: string): Value {
  const value = unwrapPython(withoutCallRecord(parsed(recorded)));
  if (!isMap(value)) return value;
  // LangChain hands a tool the model's whole request, and LlamaIndex records keyword arguments alone.
  if (value.type === "tool_call" && value.args !== undefined) return parsed(value.args);
  const requested = requestedArguments(value, tool);
  if (requested !== undefined) return parsed(requested);
  return isMap(value.kwargs) && Object.keys(value).length === 1 ? value.kwargs : value;
}

interface ToolResult {
  value: Value;
  /** A wrapper flags the call as failed. */
  failed: boolean;
  callId: string | undefined;
}

const MAX_WRAPPERS = 6;

/** What a tool returned, without the message or content blocks that frameworks carry it in. */
export function toolResult(recorded: Value): ToolResult {
  const result: ToolResult = { value: unwrapPython(withoutCallRecord(recorded)), failed: false, callId: undefined };
  for (let round = 0; round < MAX_WRAPPERS; round++) {
    const { value } = result;
    const inner = isMap(value)
      ? insideMap(value, result)
      : Array.isArray(value)
        ? insideList(value, result)
        : insideRepr(value, result);
    if (inner === undefined) break;
    result.value = parsed(inner);
  }
  return result;
}

const VERCEL_OUTPUTS = new Set<Value | undefined>(["json", "text", "content", "error-text", "error-json"]);

/** The fields of a LangChain tool message, however it was serialised, or of a Bedrock tool result. */
function toolMessage(value: Value | undefined): ValueMap | undefined {
  if (!isMap(value)) return undefined;
  const fields =
    value.lc !== undefined ? value.kwargs : value.type === "tool" && isMap(value.data) ? value.data : value;
  return isMap(fields) && fields.content !== undefined && (fields.tool_call_id ?? fields.toolUseId) !== undefined
    ? fields
    : undefined;
}

function insideMap(map: ValueMap, result: ToolResult): Value | undefined {
  const flagged = map.isError === true || map.is_error === true;
  result.failed ||= flagged;
  const message = toolMessage(map) ?? toolMessage(map.output);
  if (message) {
    result.failed ||= message.status === "error";
    result.callId = nameOf(message.tool_call_id ?? message.toolUseId);
    return message.content;
  }
  if (map.value !== undefined && VERCEL_OUTPUTS.has(map.type) && Object.keys(map).length === 2) {
    result.failed ||= map.type === "error-text" || map.type === "error-json";
    return map.value;
  }
  // A JSON-RPC response, or the Pydantic root model around an MCP result.
  result.failed ||= map.jsonrpc === "2.0" && isMap(map.error);
  const carried = map.result ?? map.root;
  if (isCallResult(carried) && Object.keys(map).every((key) => CARRIER_KEYS.has(key))) return carried;
  // LlamaIndex's ToolOutput.
  if (map.tool_name !== undefined && map.raw_input !== undefined) return map.raw_output ?? map.content;
  // MCP's CallToolResult, and the status and content that a Strands tool returns.
  if (Array.isArray(map.content) && Object.keys(map).every((key) => BLOCK_HOLDER_KEYS.has(key))) {
    const inner =
      withoutWrapper(map.structuredContent ?? map.structured_content ?? undefined, "result") ??
      insideBlocks(map.content);
    result.failed ||= inner !== undefined && map.status === "error";
    return inner;
  }
  return Object.keys(map).every((key) => TEXT_BLOCK_KEYS.has(key)) && map.type === "text" ? map.text : undefined;
}

const CARRIER_KEYS = new Set(["result", "root", "jsonrpc", "id"]);

const isCallResult = (value: Value | undefined): boolean =>
  isMap(value) && value.content !== undefined && typeof (value.isError ?? value.is_error) === "boolean";

const isFailedResult = (value: Value): boolean =>
  isCallResult(value) && (field(value, "isError") ?? field(value, "is_error")) === true;

function insideList(items: Value[], result: ToolResult): Value | undefined {
  result.failed ||= items.length > 0 && items.every(isFailedResult);
  return insideBlocks(items);
}

const BLOCK_HOLDER_KEYS = new Set([
  "content",
  "status",
  "isError",
  "is_error",
  "structuredContent",
  "structured_content",
  "meta",
  "_meta",
  "resultType",
  "result_type",
]);
const TEXT_BLOCK_KEYS = new Set(["type", "text", "annotations", "meta", "_meta"]);

function insideBlock(block: Value): Value | undefined {
  if (!isMap(block)) return undefined;
  if (block.type === "text" || block.type === "input_text") return block.text ?? block.content;
  return Object.keys(block).length === 1 ? (block.json ?? block.text) : undefined;
}

function insideBlocks(blocks: Value[]): Value | undefined {
  const contents: Value[] = [];
  for (const block of blocks) {
    const content = insideBlock(block);
    if (content === undefined) return undefined;
    contents.push(content);
  }
  return contents.length > 1 ? contents.map(parsed) : contents[0];
}

const PRINTED_FLAG = /\b(?:isError|is_error)=True\)?\s*$/;

/** Java prints text without quotes, so only the last flag is the record's own. */
const isFailedJavaResult = (text: string): boolean =>
  /^\w*ToolResult[[{]/.test(text) && text.startsWith("isError=true", text.lastIndexOf("isError="));

/** A result envelope that was recorded with Python's `str()` or Java's `toString()`. */
function insideRepr(value: Value, result: ToolResult): Value | undefined {
  if (typeof value !== "string") return undefined;
  const items = pythonObjects(value);
  result.failed ||= items ? items.length > 0 && items.every(isFailedResult) : isFailedJavaResult(value);
  if (!/^(?:[A-Z]\w*\()?\w+=/.test(value)) return undefined;
  const fields = pythonObject(value);
  if (fields) return insideMap(fields, result);
  result.failed ||= PRINTED_FLAG.test(value.slice(-40));
  // A tool message may hold an artifact that cannot be parsed, after its content.
  return value.startsWith("content=") && value.includes(" tool_call_id=")
    ? pythonLiteralAt(value, "content=".length)?.value
    : undefined;
}

export const hasErrorField = (result: Value | undefined): boolean => Boolean(field(result, "error"));
