import type { Alert } from "../../config/alerts.js";
import { httpUrlSchema } from "../../models/settings.js";
import { InputError } from "../../util/errors.js";
import { BackgroundLoop } from "../background-loop.js";
import { HttpPoster } from "../http-poster.js";
import type { Metrics } from "../metrics.js";
import type { WorkerContext } from "../worker-context.js";
import { evaluateAlert } from "./state-machine.js";
import { type Webhook, WebhookDelivery } from "./webhook-delivery.js";
import { formatFor } from "./webhook-formats/registry.js";

const EVERY_MS = 1000;

/** Reads the alert's environment variables. Only the service calls this, so checking files does not need them set. */
export function webhookOf(alert: Alert, env: NodeJS.ProcessEnv = process.env): Webhook {
  const unset = (variable: string | undefined, what: string) =>
    new InputError("bad_alert", `Set the environment variable ${variable} to ${what} of the alert "${alert.name}".`);
  const url = httpUrlSchema.safeParse(alert.webhook_env ? env[alert.webhook_env] : alert.webhook).data;
  if (!url) throw unset(alert.webhook_env, "the webhook (an http:// or https:// URL without credentials)");
  const secret = alert.secret_env && env[alert.secret_env];
  if (alert.secret_env && !secret) throw unset(alert.secret_env, "the signing secret");
  const format = alert.format ?? formatFor(url);
  if ((format === "pagerduty") !== (alert.routing_key_env !== undefined)) {
    const fix = alert.routing_key_env
      ? "has routing_key_env, but its format is not PagerDuty's. Set `format: pagerduty`, or drop routing_key_env"
      : "posts to PagerDuty. Add routing_key_env, the name of the environment variable that holds the integration key";
    throw new InputError("bad_alert", `The alert "${alert.name}" ${fix}.`);
  }
  const routingKey = alert.routing_key_env && env[alert.routing_key_env]?.trim();
  if (alert.routing_key_env && !routingKey) throw unset(alert.routing_key_env, "the PagerDuty integration key");
  return { alert, url, format, secret, routingKey };
}

/** Evaluates alerts and delivers their notices. Each alert has its own loops, so that no alert blocks another. */
export class Alerting {
  private readonly poster = new HttpPoster();
  private readonly loops: BackgroundLoop[];

  constructor(
    context: Pick<WorkerContext, "store" | "log">,
    metrics: Pick<Metrics, "notified">,
    webhooks: readonly Webhook[],
    publicUrl: string,
  ) {
    const sender = new WebhookDelivery(context, metrics, this.poster, publicUrl);
    this.loops = webhooks.flatMap((webhook) => {
      const log = context.log.child({ alert: webhook.alert.name });
      const delivery = new BackgroundLoop("Delivering notices", log, () => sender.deliverNext(webhook));
      const evaluation = new BackgroundLoop("Evaluating an alert", log, async () => {
        const state = await evaluateAlert(context.store, webhook.alert, Date.now());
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
}
