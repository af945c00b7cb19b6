const STYLE_CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };
export type Style = keyof typeof STYLE_CODES;
export type Paint = (style: Style, text: string) => string;

/** Uses colours only if the stream is a terminal, NO_COLOR is not set and TERM is not `dumb`. */
export function paintFor(stream: { isTTY?: boolean }, env = process.env): Paint {
  if (!stream.isTTY || env.NO_COLOR || env.TERM === "dumb") return (_, text) => text;
  return (style, text) => `\u001b[${STYLE_CODES[style]}m${text}\u001b[0m`;
}
