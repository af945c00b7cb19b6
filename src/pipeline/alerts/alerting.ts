import { createHmac } from "node:crypto";
import type { Alert } from "../../config/alerts.js";
import { httpUrlSchema } from "../../models/settings.js";
import { InputError } from "../../util/errors.js";
import { BackgroundLoop } from "../background-loop.js";
import { HttpPoster, POST_TIMEOUT_MS, retryDelayMs } from "../http-poster.js";
import type { Metrics } from "../metrics.js";
import type { WorkerContext } from "../worker-context.js";
import { evaluateAlert } from "./state-machine.js";
import { noticeBody } from "./webhook-formats/slack.js";

const EVERY_MS = 1000;
const LEASE_MS = POST_TIMEOUT_MS + 5000;
/** These statuses reject the notice itself. Retrying it forever would block the alert's later notices. */
const REJECTION_STATUSES = [400, 413, 422];
const MAX_ATTEMPTS_WHEN_REJECTED = 10;

export interface Webhook {
  alert: Alert;
  url: string;
  secret?: string;
}

/** Reads the alert's environment variables. Only the service calls this, so checking files does not need them set. */
export function webhookOf(alert: Alert, env: NodeJS.ProcessEnv = process.env): Webhook {
  const unset = (variable: string | undefined, what: string) =>
    new InputError("bad_alert", `Set the environment variable ${variable} to ${what} of the alert "${alert.name}".`);
  const url = httpUrlSchema.safeParse(alert.webhook_env ? env[alert.webhook_env] : alert.webhook).data;
  if (!url) throw unset(alert.webhook_env, "the webhook (an http:// or https:// URL without credentials)");
  const secret = alert.secret_env && env[alert.secret_env];
  if (alert.secret_env && !secret) throw unset(alert.secret_env, "the signing secret");
  return { alert, url, secret };
}

function signed(body: string, secret: string | undefined): Record<string, string> {
  if (!secret) return {};
  const timestamp = String(Math.floor(Date.now() / 1000));
  const digest = createHmac("sha256", secret).update(`${timestamp}.${body}`).digest("hex");
  return { "spanjudge-timestamp": timestamp, "spanjudge-signature": `sha256=${digest}` };
}

/** Evaluates alerts and delivers their notices. Each alert has its own loops, so that no alert blocks another. */
export class Alerting {
  private readonly poster = new HttpPoster();
  private readonly loops: BackgroundLoop[];

  constructor(
    private readonly context: Pick<WorkerContext, "store" | "log">,
    private readonly metrics: Pick<Metrics, "notified">,
    webhooks: readonly Webhook[],
    private readonly publicUrl: string,
  ) {
    this.loops = webhooks.flatMap((webhook) => {
      const log = context.log.child({ alert: webhook.alert.name });
      const delivery = new BackgroundLoop("Delivering notices", log, () => this.deliver(webhook));
      const evaluation = new BackgroundLoop("Evaluating an alert", log, async () => {
        const state = await evaluateAlert(context.store.alerts, webhook.alert, Date.now());
        if (state) {
          log.info(`An alert is ${state}`);
          delivery.wakeWithin(0);
        }
        return EVERY_MS;
      });
      return [evaluation, delivery];
    });
  }

  stop(): Promise<void> {
    return this.poster.closeAfter(Promise.all(this.loops.map((loop) => loop.stop())));
  }

  private async deliver({ alert: { name }, url, secret }: Webhook): Promise<number> {
    const { store, log } = this.context;
    const notice = await store.notices.claim(name, LEASE_MS, Date.now());
    if (!notice) return EVERY_MS;
    const body = noticeBody(notice, this.publicUrl);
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
    return EVERY_MS;
  }
}
