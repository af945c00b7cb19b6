// A trace that lost a record says so in a log record of its own. As OTLP, the marker goes wherever the trace's chunks
// go: into the store, through `import`, and through a second reading by the library.
import type { Chunk } from "../batch.js";
import { Writer } from "./protobuf.js";
import { MEMBER_TAG, RESOURCE_GROUP_TAG } from "./schema.js";

/** The marker's event name. Its body says what was lost and why. */
export const LOSS_EVENT = "spanjudge.record_rejected";

/** The hex numbers are tags: see schema.ts for the fields. */
export function lossMarker(traceId: string, why: string): Chunk {
  const writer = new Writer(256);
  const enclosing = [RESOURCE_GROUP_TAG, MEMBER_TAG, MEMBER_TAG].map((tag) => writer.varint(tag).open());
  writer.varint(0x4a).text(traceId, "hex");
  writer.varint(0x62).text(LOSS_EVENT);
  const body = writer.varint(0x2a).open();
  writer.varint(0x0a).text(why);
  for (const start of [body, ...enclosing.reverse()]) writer.close(start);
  const bytes = writer.finish();
  return {
    traceId,
    signal: "logs",
    bytes,
    records: 0,
    hasRoot: false,
    final: false,
    name: "",
    service: "",
    startMs: null,
  };
}
