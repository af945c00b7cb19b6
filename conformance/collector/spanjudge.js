// The service behind the Collector. It keeps its ports and its database over restarts.
import { REFUND_RULE, startService } from "../harness/test-support.js";

const [PORT, GRPC_PORT] = ["4320", "4321"];
export const ENDPOINTS = { otlp_http: `http://127.0.0.1:${PORT}`, otlp_grpc: `127.0.0.1:${GRPC_PORT}` };
export const INGEST_KEY = "the-ingest-key-of-the-collector";
const FULL_KEY = "the-key-that-reads-the-counts";

export class Spanjudge {
  service;

  constructor(db, modelUrl) {
    this.db = db;
    this.config = {
      settle_seconds: 0.2,
      models: { default: { base_url: modelUrl, model: "scripted" } },
      rules: [REFUND_RULE, { name: "polite", check: { LLMJudge: "The response is polite." } }],
      export: { otlp_endpoint: "http://localhost:4319", judge_spans: true },
    };
  }

  async start() {
    const env = { SPANJUDGE_API_KEY: FULL_KEY, SPANJUDGE_INGEST_KEY: INGEST_KEY, SPANJUDGE_GRPC_PORT: GRPC_PORT };
    this.service = await startService(this.config, { db: this.db, args: ["--port", PORT], env });
  }

  stop(signal) {
    return this.service?.stop(signal);
  }

  async hasExportedAll() {
    const response = await fetch(`${this.service.url}/metrics`, { headers: { authorization: `Bearer ${FULL_KEY}` } });
    return /^spanjudge_export_pending\S* 0$/m.test(await response.text());
  }
}
