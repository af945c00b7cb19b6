import { finished } from "node:stream/promises";
import type { Request, Response } from "express";
import type { Settings } from "../config/settings.js";
import { parseYaml, type Written } from "../config/yaml/document.js";
import type { Hold } from "../pipeline/ingest/request-buffers.js";
import { InputError, messageOf } from "../util/errors.js";
import { parseJson } from "../util/json.js";
import { decodeText } from "../util/text-files.js";
import { readStream } from "./body-stream.js";

const SOURCE = "The request";
/** A parsed value takes tens of bytes however short its text is, and YAML is far slower to parse than JSON. */
const MAX_JSON_VALUES = 500_000;
const MAX_YAML_BYTES = 256 * 1024;

export const mediaTypeOf = (request: Request): string =>
  request.headers["content-type"]?.split(";")[0]?.trim().toLowerCase() ?? "";

export function readBody(request: Request, limits: Settings["limits"], hold: Hold): Promise<Buffer> {
  const { "content-encoding": given, "content-length": declared } = request.headers;
  const contentEncoding = given?.toLowerCase() || "identity";
  // HTTP already enforces Content-Length, so it is used only to reject an oversized, uncompressed body early.
  const length = contentEncoding === "identity" && declared !== undefined ? Number(declared) : undefined;
  return readStream(request, { contentEncoding, length }, limits, hold);
}

/**
 * Discards the rest of a rejected body. If the response will close the connection, this waits for the body to end,
 * because a TCP reset could lose the response.
 */
export async function discardBody(request: Request, response: Response): Promise<void> {
  request.resume();
  if (!response.shouldKeepAlive) await finished(request).catch(() => {});
}

const [QUOTE, BACKSLASH, COMMA, BRACE, BRACKET] = Buffer.from('"\\,{[');

function valuesIn(json: Buffer): number {
  let values = 0;
  let inText = false;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) inText = !inText;
    else if (inText && byte === BACKSLASH) at++;
    else if (!inText && (byte === COMMA || byte === BRACE || byte === BRACKET)) values++;
  }
  return values;
}

/** YAML is far slower to parse than JSON, so YAML sent to the API has its own size limit. */
export function parseSentYaml(text: string, source: string): Written {
  if (text.length <= MAX_YAML_BYTES) return parseYaml(text, source);
  throw new InputError("too_large", `YAML may have ${MAX_YAML_BYTES} bytes. Send it as JSON.`);
}

/** Parses JSON, or YAML if the Content-Type says so. An empty body is an empty map. */
export function writtenBody(request: Request, body: Buffer, hint = "Send less at a time."): Written {
  if (body.length === 0) return { value: {}, source: SOURCE };
  const isYaml = mediaTypeOf(request).endsWith("yaml");
  if (!isYaml && valuesIn(body) > MAX_JSON_VALUES) {
    throw new InputError("too_large", `The body holds more than ${MAX_JSON_VALUES} JSON values. ${hint}`);
  }
  const text = decodeText(body, SOURCE);
  if (isYaml) return parseSentYaml(text, SOURCE);
  try {
    return { value: parseJson(text), source: SOURCE };
  } catch (cause) {
    throw new InputError(
      "bad_json",
      `The body is not JSON: ${messageOf(cause)}. For YAML, send Content-Type: application/yaml.`,
    );
  }
}
