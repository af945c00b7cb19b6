import { createHmac } from "node:crypto";
import type { Alert } from "../../config/alerts.js";
import type { Notice } from "../../store/alerts/notice-queue.js";
import { type HttpPoster, POST_TIMEOUT_MS, type PostResult, retryDelayMs } from "../http-poster.js";
import type { Metrics } from "../metrics.js";
import type { WorkerContext } from "../worker-context.js";
import { pauseOf } from "./conditions.js";
import { messageOf } from "./message.js";
import { safeReply } from "./safe-reply.js";
import { type FormatName, WEBHOOK_FORMATS } from "./webhook-formats/registry.js";

const POLL_MS = 1000;
const LEASE_MS = POST_TIMEOUT_MS + 5000;
/** These statuses reject the notice itself. Retrying it forever would block the alert's later notices. */
const REJECTION_STATUSES = [400, 413, 422];
const MAX_ATTEMPTS_WHEN_REJECTED = 10;

export interface Webhook {
  alert: Alert;
  url: string;
  format: FormatName;
  secret?: string;
  routingKey?: string;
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
  async deliverNext(webhook: Webhook): Promise<number> {
    const { name } = webhook.alert;
    const { store, log } = this.context;
    const notice = await store.notices.claim(name, LEASE_MS, Date.now());
    if (!notice) return POLL_MS;
    const response = await this.post(webhook, notice);
    const reply = response.ok ? "" : safeReply(response.text, webhook.url, [webhook.secret, webhook.routingKey]);
    const line = { alert: name, attempts: notice.attempts, cause: response.summary, status: response.status, reply };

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
    log.warn({ ...line, retry_in_ms: waitMs }, "A webhook did not accept a notice, which will be sent again");
    this.metrics.notified(name, "failed");
    return POLL_MS;
  }

  private async post(webhook: Webhook, notice: Notice): Promise<PostResult> {
    const format = WEBHOOK_FORMATS[webhook.format];
    const { change } = notice;
    // The reason for a pause is a provider's text. It is read now, so that the queue keeps no copy of it.
    const isPause = "on" in change && change.on === "paused" && change.state === "firing";
    const pause = isPause ? await pauseOf(this.context.store.pauses, change.rule) : undefined;
    const message = messageOf(notice, this.publicUrl, pause?.reason);
    const body = JSON.stringify(format.body(message, { url: new URL(webhook.url), routingKey: webhook.routingKey }));
    const url = format.endpoint?.(new URL(webhook.url)) ?? webhook.url;
    const response = await this.poster.post(url, signed(body, webhook.secret), body);
    const status = response.ok ? format.errorIn?.(response.text) : undefined;
    if (status === undefined) return response;
    return {
      ...response,
      ok: false,
      status,
      summary: `${response.summary}, but its reply reports the error ${status}`,
    };
  }
}
