import { printable } from "../../util/phrases.js";
import type { Block } from "./run-blocks.js";
import { type Cell, tableLines } from "./table.js";
import type { Paint } from "./text.js";

function* spaced(blocks: Iterable<Block>, linesOf: (block: Block) => string[]): Iterable<string> {
  for (const [index, block] of [...blocks].entries()) {
    if (index > 0) yield "";
    yield* linesOf(block);
  }
}

export const terminalLines = (blocks: Iterable<Block>, paint: Paint): Iterable<string> =>
  spaced(blocks, (block) => {
    if ("heading" in block) return [paint("bold", printable(block.heading))];
    if ("text" in block) return [block.style ? paint(block.style, printable(block.text)) : printable(block.text)];
    return tableLines(block.columns, block.rows, paint).flatMap((line, index) => {
      const reason = block.reasons?.[index - 1];
      return reason === undefined ? [line] : [line, `  ${printable(reason)}`];
    });
  });

/**
 * Escapes users' text for Markdown. GitHub turns URLs, @names and #numbers into links even if they are escaped, so a
 * zero-width word joiner is inserted to prevent that.
 */
const literal = (text: string): string =>
  printable(text)
    .replace(/[\\`*_[\]<>|~&!$#]/g, "\\$&")
    .replace(/@|#(?=\d)|:(?=\/\/)|www(?=\.)/gi, "$&&#8288;");

/** Also handles the start of a line, where some characters would begin a list, a horizontal rule or a code block. */
const paragraph = (text: string): string => literal(text.trimStart()).replace(/^[-+=]|(?<=^\d+)[.)]/, "\\$&");

const row = (cells: readonly Cell[]): string =>
  `| ${cells.map((cell) => literal(typeof cell === "string" ? cell : cell.text)).join(" | ")} |`;

export const markdownLines = (blocks: Iterable<Block>): Iterable<string> =>
  spaced(blocks, (block) => {
    if ("heading" in block) return [`## ${literal(block.heading)}`];
    if ("text" in block) return [paragraph(block.text)];
    const { rows, reasons } = block;
    const columns = reasons ? [...block.columns, { title: "REASON" }] : block.columns;
    return [
      row(columns.map(({ title }) => title)),
      `|${columns.map(({ align }) => (align ? " ---: " : " --- ")).join("|")}|`,
      ...rows.map((cells, index) => row(reasons ? [...cells, reasons[index] ?? ""] : cells)),
    ];
  });
