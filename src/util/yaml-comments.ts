import { CST, Lexer } from "yaml";

/** Control tokens that the lexer adds. They are not in the source text. */
const MARKS: string[] = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];

/** YAML with its comments blank, so that it does not matter which code page they were written in. */
export function withBlankComments(yaml: Buffer): Buffer {
  const blanked = Buffer.from(yaml);
  // As Latin-1 a character is a byte, so offsets carry over.
  const text = yaml.toString("latin1").replace(/\r(?!\n)/g, "\n");
  let at = text.startsWith("\xef\xbb\xbf") ? 3 : 0;
  let isScalar = false;
  for (const token of new Lexer().lex(text.slice(at))) {
    if (!isScalar && token.startsWith("#")) blanked.fill(" ", at + 1, at + token.length);
    const isMark: boolean = !isScalar && MARKS.includes(token);
    if (!isMark) at += token.length;
    isScalar = isMark && token === CST.SCALAR;
  }
  return blanked;
}
