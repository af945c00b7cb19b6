import { REDACTED, type Value } from "../../../util/value.js";

const CUT = /…\[\d+ (?:chars|items|keys)\]|\[TRUNCATED - Content exceeds [^\]]{1,40}\]|(?<=")<nested>(?=")/g;

/** Recorded text, with what Claude Code cut out marked as unknown. Undefined if content logging is off. */
export const contentOf = (value: Value | undefined): string | undefined =>
  typeof value === "string" && value !== "<REDACTED>" ? value.replace(CUT, REDACTED) : undefined;
