import { createHmac } from "node:crypto";
import type { Alert } from "../../config/alerts.js";
import { type HttpPoster, POST_TIMEOUT_MS, retryDelayMs } from "../http-poster.js";
import type { Metrics } from "../metrics.js";
import type { WorkerContext } from "../worker-context.js";
import { formatFor } from "./webhook-formats/registry.js";

const POLL_MS = 1000;
const LEASE_MS = POST_TIMEOUT_MS + 5000;
/** These statuses reject the notice itself. Retrying it forever would block the alert's later notices. */
const REJECTION_STATUSES = [400, 413, 422];
const MAX_ATTEMPTS_WHEN_REJECTED = 10;

export interface Webhook {
  alert: Alert;
  url: string;
  secret?: string;
}

function signed(body: string, secret: string | undefined): Record<string, string> {
  if (!secret) return {};
  const timestamp = String(Math.floor(Date.now() / 1000));
  const digest = createHmac("sha256", secret).update(`${timestamp}.${body}`).digest("hex");
  return { "spanjudge-timestamp": timestamp, "spanjudge-signature": `sha256=${digest}` };
}

/** Signs and posts queued notices, and decides whether a failed one is retried or dropped. */
export class WebhookDelivery {
  constructor(
    private readonly context: Pick<WorkerContext, "store" | "log">,
    private readonly metrics: Pick<Metrics, "notified">,
    private readonly poster: HttpPoster,
    private readonly publicUrl: string,
  ) {}

  /** Posts the alert's next notice, if one is due. Returns the milliseconds to wait before the next call. */
  async deliverNext({ alert: { name }, url, secret }: Webhook): Promise<number> {
    const { store, log } = this.context;
    const notice = await store.notices.claim(name, LEASE_MS, Date.now());
    if (!notice) return POLL_MS;
    const body = formatFor(url).body(notice, this.publicUrl);
    const response = await this.poster.post(url, signed(body, secret), body);
    const line = { alert: name, attempts: notice.attempts, cause: response.summary };

    if (
      response.ok ||
      (REJECTION_STATUSES.includes(response.status) && notice.attempts >= MAX_ATTEMPTS_WHEN_REJECTED)
    ) {
      await store.notices.remove(notice);
      if (!response.ok) log.error(line, "A webhook keeps rejecting a notice, which is dropped");
      this.metrics.notified(name, response.ok ? "delivered" : "dropped");
      return 0;
    }
    const waitMs = retryDelayMs(notice.attempts, response, Date.now());
    await store.notices.retryAt(notice, Date.now() + waitMs);
    log.warn(line, "A webhook did not accept a notice, which will be sent again");
    this.metrics.notified(name, "failed");
    return POLL_MS;
  }
}
