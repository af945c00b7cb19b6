import { unescape as percentDecode } from "node:querystring";
import { clip } from "../../util/value.js";

const MAX_REPLY_LENGTH = 300;
/** A shorter part of a URL, such as "api", is no secret by itself. */
const MIN_PART_LENGTH = 4;
/** A shorter part may be a word, such as "hook", so it is not hidden inside a longer word. */
const TOKEN_LENGTH = 12;

const literal = (text: string): string => text.replaceAll(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/**
 * The start of a webhook's reply, for the log. Error pages often quote the request, so the keys and the URL are hidden.
 * The URL is also hidden part by part, because a reply may quote only its token, or escape its punctuation.
 */
export function safeReply(reply: string, webhookUrl: string, keys: readonly (string | undefined)[]): string {
  const { href, host, hostname, pathname, search, searchParams } = new URL(webhookUrl);
  const values = [pathname, ...[...searchParams].map(([name, value]) => value || name)];
  const parts = [hostname.split(".")[0] ?? "", ...values, ...values.map((value) => percentDecode(value))]
    .flatMap((value) => value.split(/[^\p{L}\p{N}_-]+/u))
    .filter((part) => part.length >= MIN_PART_LENGTH);
  const wholes = [webhookUrl, href, host, hostname, pathname + search, pathname, ...keys].filter(
    (text): text is string => !!text && text !== "/",
  );
  const patterns = [...wholes, ...parts]
    .sort((a, b) => b.length - a.length)
    .map((text) =>
      text.length >= TOKEN_LENGTH || wholes.includes(text)
        ? literal(text)
        : `(?<=^|[^A-Za-z]|%[0-9A-Fa-f]{2})${text}(?![A-Za-z])`,
    );
  // Clipping comes last, so that it cannot leave the start of a secret.
  const hidden = reply.replaceAll(new RegExp(patterns.join("|"), "g"), "[hidden]");
  return clip(hidden.replaceAll(/[\s\p{Cc}]+/gu, " ").trim(), MAX_REPLY_LENGTH);
}
