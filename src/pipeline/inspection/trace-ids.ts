// The operations that find a few ids in stored traces, for deletion and export. They run on a thread.
import { decodeChunks } from "../../otlp/wire/decode-chunks.js";
import type { TraceContent } from "../../store/traces/reader.js";
import type { Workspace } from "../threads/operation.js";

export const findOwners = (_: null, { contents, read }: Pick<Workspace, "contents" | "read">) =>
  contents.flatMap((content) => {
    try {
      const { user_id, conversation_id } = read(content).variables;
      return { trace_id: content.traceId, user_id, conversation_id };
    } catch {
      // A trace that cannot be read has no known user or conversation.
      return [];
    }
  });

/** The span without a parent, else the earliest whose parent has not arrived. */
function rootOf({ traceId, chunks }: TraceContent): string | undefined {
  try {
    const { spans } = decodeChunks(
      traceId,
      chunks.filter(({ signal }) => signal === "traces"),
    );
    const ids = new Set<string | null>(spans.map((span) => span.spanId));
    const tops = spans.filter((span) => !ids.has(span.parentSpanId)).sort((a, b) => Number(a.startNs - b.startNs));
    return (tops.find((span) => span.parentSpanId === null) ?? tops[0])?.spanId;
  } catch {
    // The score of a trace that cannot be read is an `error` worth sending, with the trace's id alone.
    return undefined;
  }
}

export const findRoots = (_: null, { contents }: Pick<Workspace, "contents">) =>
  contents.map((content) => [content.traceId, rootOf(content)] as const);
