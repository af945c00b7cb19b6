import { createHmac } from "node:crypto";
import type { Alert } from "../../config/alerts.js";
import { httpUrlSchema } from "../../models/settings.js";
import { InputError } from "../../util/errors.js";
import { BackgroundLoop } from "../background-loop.js";
import { HttpPoster, POST_TIMEOUT_MS, retryDelayMs } from "../http-poster.js";
import type { Metrics } from "../metrics.js";
import type { WorkerContext } from "../worker-context.js";
import { evaluateAlert } from "./state-machine.js";
import { noticeBody } from "./webhook-body.js";

const EVERY_MS = 1000;
const LEASE_MS = POST_TIMEOUT_MS + 5000;
/** These refuse the notice itself. Kept for ever, it would hold up the alert's later ones. */
const REFUSALS = [400, 413, 422];
const TRIES_WHEN_REFUSED = 10;

export interface Webhook {
  alert: Alert;
  url: string;
  secret?: string;
}

/** Reads the alert's variables. Only the service does, so that the same config checks files without them. */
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

/** Evaluates alerts and delivers their notices. Each alert has its own loops, so that none holds up another. */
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
    const answer = await this.poster.post(url, signed(body, secret), body);
    const line = { alert: name, attempts: notice.attempts, cause: answer.summary };

    if (answer.ok || (REFUSALS.includes(answer.status) && notice.attempts >= TRIES_WHEN_REFUSED)) {
      await store.notices.remove(notice);
      if (!answer.ok) log.error(line, "A webhook keeps refusing a notice, which is dropped");
      this.metrics.notified(name, answer.ok ? "delivered" : "dropped");
      return 0;
    }
    const waitMs = retryDelayMs(notice.attempts, answer, Date.now());
    await store.notices.retryAt(notice, Date.now() + waitMs);
    log.warn(line, "A webhook did not take a notice, which will be sent again");
    this.metrics.notified(name, "failed");
    return EVERY_MS;
  }
}
