import { Models } from "../models/registry.js";
import type { Redactor } from "../otlp/redact/redactor.js";
import type { Settings } from "./settings.js";

/** Where a signal is exported to, and with which headers. */
export function exportTarget(
  { otlp_endpoint, api_key_env }: NonNullable<Settings["export"]>,
  signal: "traces" | "logs",
) {
  const key = api_key_env && process.env[api_key_env];
  const headers: Record<string, string> = key ? { authorization: `Bearer ${key}` } : {};
  return { url: `${otlp_endpoint.replace(/(\/v1\/(traces|logs))?\/*$/, "")}/v1/${signal}`, headers };
}

/** The config's models. Their prompts are redacted too, because not all of the text has come through the receiver. */
export async function modelsOf(settings: Settings, redactor: Redactor | undefined): Promise<Models> {
  const models = new Models(settings.models, redactor?.redactText);
  if (settings.export?.judge_spans) {
    const { judgeSpanExporter } = await import("../models/judge-spans.js");
    const { url, headers } = exportTarget(settings.export, "traces");
    models.observe(judgeSpanExporter(url, headers));
  }
  return models;
}
