// The back end that a user already has. It notes what reaches it, without using Spanjudge's decoder.
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import protobuf from "protobufjs";

/** The parts of OTLP that are counted, with their field numbers. */
const { root } = protobuf.parse(`
  syntax = "proto3";
  message Traces { repeated ResourceSpans resources = 1; }
  message ResourceSpans { repeated ScopeSpans scopes = 2; }
  message ScopeSpans { repeated Span records = 2; }
  message Span { bytes trace = 1; bytes span = 2; repeated KeyValue attributes = 9; }
  message Logs { repeated ResourceLogs resources = 1; }
  message ResourceLogs { repeated ScopeLogs scopes = 2; }
  message ScopeLogs { repeated LogRecord records = 2; }
  message LogRecord { repeated KeyValue attributes = 6; bytes trace = 9; bytes span = 10; }
  message KeyValue { string key = 1; AnyValue value = 2; }
  message AnyValue { string text = 1; }
`);
const TYPES = { "/v1/traces": root.lookupType("Traces"), "/v1/logs": root.lookupType("Logs") };

const hex = (bytes) => Buffer.from(bytes).toString("hex");

export class BackEnd {
  url = "http://127.0.0.1:5318";
  /** Each of these holds `trace/span`, so a repeated delivery counts once. */
  spans = new Set();
  logs = new Set();
  judgeSpans = new Set();
  /** The latest status of each `trace/rule`. */
  scores = new Map();

  #server = createServer(async (request, response) => {
    const packed = await buffer(request).catch(() => undefined);
    if (!packed) return;
    const { resources } = TYPES[request.url].decode(gunzipSync(packed));
    for (const record of resources.flatMap(({ scopes }) => scopes).flatMap(({ records }) => records))
      this.#note(request.url, record);
    response.setHeader("Content-Type", "application/x-protobuf").end();
  });

  #note(path, { trace, span, attributes }) {
    const text = (wanted) => attributes.find(({ key }) => key === wanted)?.value.text;
    const id = `${hex(trace)}/${hex(span)}`;
    const status = text("spanjudge.score.status");
    if (path === "/v1/traces") (text("spanjudge.judged_trace_id") ? this.judgeSpans : this.spans).add(id);
    else if (status) this.scores.set(`${hex(trace)}/${text("gen_ai.evaluation.name")}`, status);
    else this.logs.add(id);
  }

  async start() {
    await once(this.#server.listen(new URL(this.url).port, "127.0.0.1"), "listening");
  }

  async stop() {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }
}
