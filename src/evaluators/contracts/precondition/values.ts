// The calls and the user's words, as `holds` sees them.
import { requestText } from "../../../dialects/payloads/text.js";
import { perTrace } from "../../../trace/per-trace.js";
import { isFromUser, type Message, type Span } from "../../../trace/span.js";
import { SPAN_FIELDS, spanView } from "../../../trace/view.js";
import type { ValueMap } from "../../../util/value.js";
import { type Datum, recorded } from "../../custom/expression/datum.js";
import { nameOf } from "../common/reasons.js";
import { isWhole } from "../common/recorded.js";

const OF_ANY_CALL = ["arguments", "input", "tool", "name", "kind", "outcome", "failed", "start_time"];
const OF_FINISHED_CALL = [...OF_ANY_CALL, "result", "output", "documents"];
const lacking = (known: string[]) => Object.keys(SPAN_FIELDS).filter((key) => !known.includes(key));

export const GUARD_LACKS = { proposed: lacking(OF_ANY_CALL), earlier: lacking(OF_FINISHED_CALL) };

/** `lacks` lists the fields that only seem to have a value. */
export function callDatum(step: Span, lacks: readonly string[]): Datum {
  const value: ValueMap = spanView(step);
  const fields = new Map<string, Datum>();
  const gapIn = (key: string, problem: string) => `the \`${key}\` of ${nameOf(step)} ${problem}`;
  for (const key of ["arguments", "input", "result", "output"] as const) {
    const content = step[key];
    if (content === undefined) fields.set(key, { value: null, gap: gapIn(key, "was not recorded") });
    else if (typeof content === "string" && !isWhole(content, step))
      fields.set(key, { value: content, name: key, gap: gapIn(key, "is not recorded in full") });
  }
  if (step.positionalArguments && step.arguments !== undefined)
    fields.set("arguments", { value: step.arguments, gap: gapIn("arguments", "were recorded without their names") });
  const unknown = [
    ...lacks,
    ...(step.inferred ? ["start_time", "duration", "attributes"] : []),
    ...(step.outcome === "unknown" ? ["failed"] : []),
  ];
  for (const key of unknown) fields.set(key, { value: null, unknown: gapIn(key, "is not known") });
  return { value, name: "span", fields };
}

const lastUserText = (messages: readonly Message[] | undefined) => messages?.findLast(isFromUser)?.content;

/** For each rank, the latest user message before that step. */
export const userMessages = perTrace(({ steps, past, variables }): Datum[] => {
  const own = steps.filter(({ fromHistory }) => !fromHistory);
  const isOneTurn = own.every(({ traceId }) => traceId === own[0]?.traceId);
  const opening = past.resumed ? lastUserText(past.aroundRequest?.before ?? past.messages) : undefined;
  // A sub-agent's user message was written by the model that called it as a tool.
  const inTool = new Set<Span | null>();
  const byTurn = new Map<string, Datum>();
  const isSaid = own.some(({ inputMessages }) => lastUserText(inputMessages) !== undefined);
  const first = opening ?? (isOneTurn && !isSaid ? variables.input : null);
  if (own[0]) byTurn.set(own[0].traceId, recorded(first, "user"));
  return steps.map((step) => {
    const before = byTurn.get(step.traceId) ?? recorded(null, "user");
    if (step.kind === "tool" || inTool.has(step.parent) || step.parent?.recordOf) inTool.add(step);
    if (inTool.has(step) || step.repeatOf) return before;
    // The span around a resumed run may hold a message that is newer than the request for its first calls.
    if (past.aroundRequest && step.kind !== "llm" && step.traceId === own[0]?.traceId) return before;
    const isTop = !step.parent && (step.kind === "agent" || step.kind === "chain");
    const text = step.inputMessages ? lastUserText(step.inputMessages) : isTop ? requestText(step) : undefined;
    if (text === undefined) return before;
    const gap = isWhole(text, step) && step.droppedAttributes + step.droppedEvents === 0 ? undefined : INCOMPLETE;
    byTurn.set(step.traceId, { value: text, name: "user", gap });
    return before;
  });
});

const INCOMPLETE = "the user's message is not recorded in full";
