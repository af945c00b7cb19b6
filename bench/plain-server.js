// The baseline: Express and SQLite with the same durability, a JSON row per span, and no scoring.
import Sqlite from "better-sqlite3";
import express from "express";
import { readRequest } from "../dist/otlp/request.js";
import { rawTracesOf } from "../dist/otlp/wire/decode-chunks.js";

const database = new Sqlite(process.argv[2]);
database.pragma("journal_mode = WAL");
database.pragma("synchronous = FULL");
database.exec("CREATE TABLE spans (trace_id TEXT, span_id TEXT, body TEXT); CREATE INDEX by_trace ON spans (trace_id)");
const insert = database.prepare("INSERT INTO spans VALUES (?, ?, ?)");
const store = database.transaction((spans) => {
  for (const span of spans)
    insert.run(
      span.traceId,
      span.spanId,
      JSON.stringify({ ...span, startNs: String(span.startNs), endNs: String(span.endNs) }),
    );
});

const server = express()
  .post("/v1/traces", express.raw({ type: "*/*", limit: "32mb" }), (request, response) => {
    store(rawTracesOf(readRequest(request.body, "traces", "protobuf").chunks).flatMap(({ spans }) => spans));
    response.end();
  })
  .listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
