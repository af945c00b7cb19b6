import { hasKind, mayHaveSucceeded } from "../../trace/span.js";
import { missingSpans } from "../../trace/trace.js";
import { asText, field, isMap, type Value } from "../../util/value.js";
import type { CheckContext } from "../evaluator.js";
import { needed, Unanswerable } from "../inputs.js";
import { inconclusive } from "../outcome.js";
import { asLines, historySections, turnOf } from "./chat-turn.js";
import type { Evidence } from "./untrusted-text.js";

/** The inputs that a rubric or template can show the judge. `system_prompt` is taken from `messages`. */
export const MATERIALS = ["system_prompt", "input", "context", "tool_calls", "expected_output", "output"] as const;
export type Material = (typeof MATERIALS)[number];

const HEADINGS: Record<Material, string> = {
  system_prompt: "The system prompt that the system worked under",
  input: "The request",
  context: "The context, which is the passages that were retrieved",
  tool_calls: "The tool calls, with their results",
  expected_output: "The reference answer",
  output: "The response",
};

const CONVERSATION =
  "The conversation, one message a line. Judge all of it: the request is what the user says, and the response is " +
  "what the assistant says, in every turn";

export const isEmpty = (value: Value | undefined): boolean => Array.isArray(value) && value.length === 0;

const isBlank = (value: Value): boolean => [value ?? []].flat().every((item) => asText(item).trim() === "");

/** Ends the check, saying why there is no retrieved text. */
export function noContext({ trace, variables }: CheckContext, name: string): never {
  const retrievals = trace.steps.filter((step) => hasKind(step, "retriever") || step.documents);
  const unrecorded = retrievals.some(
    (step) => mayHaveSucceeded(step) && (step.documents?.some(({ content }) => content === undefined) ?? true),
  );
  const why = unrecorded
    ? "A retrieval ran, but the text of its documents was not recorded"
    : !isEmpty(trace.variables.context) && variables !== trace.variables
      ? "Nothing was retrieved for this span or variable"
      : retrievals.length > 0
        ? "Nothing was retrieved: each retrieval failed or found no documents"
        : trace.complete
          ? "Nothing was retrieved: the trace has no retrieval. If a tool retrieves, name it in `retrieval_tools`"
          : `No retrieval was recorded, and ${missingSpans(trace)}`;
  throw new Unanswerable(inconclusive(`There is no \`${name}\` to judge by. ${why}`, [], { missing: name }));
}

/** Returns the retrieved texts. If there are none, the check ends as `inconclusive`. */
export function neededContext(context: CheckContext): string[] {
  const value = needed(context, "context");
  return isBlank(value) ? noContext(context, "context") : [value].flat().map(asText);
}

/** Says why the judge may not have seen every retrieved passage, or returns null. */
export function contextGap(context: CheckContext, evidence: Evidence): string | null {
  const { trace, variables } = context;
  if (evidence.withAttachments.has("context")) return "the context holds an attachment that the judge cannot read";
  if (turnOf(context).received.length > 0) return "the user sent an attachment that the judge cannot read";
  if (evidence.cut.some(({ name }) => name === "context")) return "the context was cut to fit `max_characters`";
  // If the rule defines its own `context`, treat that as complete.
  if (variables.context !== trace.variables.context) return null;
  if (trace.variables.documents.some(({ content }) => content === undefined))
    return "the text of some documents was not recorded";
  return missingSpans(trace);
}

/** Hides the calls' span ids from JSON serialization, because they would make every prompt different. */
export function withHiddenSpanIds(name: string, value: Value): Value {
  if (!["tool_calls", "llm_calls"].includes(name) || !Array.isArray(value)) return value;
  return value.map((call) =>
    isMap(call) && "span_id" in call ? Object.defineProperty({ ...call }, "span_id", { enumerable: false }) : call,
  );
}

/** The messages of all turns, if the check applies to a whole conversation and its built-in `output`. */
function conversationOf({ scope, trace, span, variables }: CheckContext, of: string): string | undefined {
  const { messages, output } = trace.variables;
  if (scope !== "conversation" || span || of !== "output" || variables.output !== output) return undefined;
  if (!messages.some(({ role, content }) => role === "assistant" && content)) return undefined;
  return asLines(messages);
}

function systemPromptOf({ variables }: CheckContext): Value {
  const messages = [variables.messages ?? []].flat().filter((message) => field(message, "role") === "system");
  const texts = messages.map((message) => asText(field(message, "content") ?? ""));
  return field(variables, "system_prompt") ?? (texts.join("\n\n") || null);
}

export interface Wanted {
  needs: readonly Material[];
  /** Shown only if the trace has them. */
  optional: readonly Material[];
  /** The variable that is shown as the response. */
  of: string;
  /** The judge also sees the steps, which hold the request. */
  steps: boolean;
}

/** The fenced sections of a prompt. Where something needed is missing, the check ends as `inconclusive`. */
export function sectionsOf(
  context: CheckContext,
  { needs, optional, of, steps }: Wanted,
  evidence: Evidence,
): string[] {
  const wanted = MATERIALS.filter((material) => needs.includes(material) || optional.includes(material));
  const conversation = wanted.some((one) => one === "input" || one === "output") && conversationOf(context, of);
  const sections = wanted.flatMap((material) => {
    if (conversation && ["system_prompt", "input", "output"].includes(material)) return [];
    const name = material === "output" ? of : material;
    const found = material === "system_prompt" ? systemPromptOf(context) : (field(context.variables, name) ?? null);
    if (!needs.includes(material) && isBlank(found)) return [];
    const value = found ?? needed(context, name);
    const shown =
      name === "context"
        ? neededContext(context)
            .map((text, index) => `[${index + 1}] ${text}`)
            .join("\n\n")
        : withHiddenSpanIds(name, value);
    return evidence.section(HEADINGS[material], name, value, shown);
  });
  if (conversation) return [...sections, evidence.section(CONVERSATION, "messages", conversation)];
  return steps || wanted.includes("input") ? [...historySections(context, evidence), ...sections] : sections;
}
