import { printable } from "../../util/phrases.js";
import type { Paint, Style } from "./text.js";

export type Cell = string | { text: string; style: Style };

export interface Column {
  title: string;
  align?: "right";
}

/** One long cell should not widen every row. */
const MAX_PADDED_WIDTH = 60;

/** Returns the heading and one line per row. Control characters in cells are escaped. */
export function tableLines(columns: readonly Column[], rows: readonly Cell[][], paint: Paint): string[] {
  const heading = columns.map(({ title }): Cell => ({ text: title, style: "dim" }));
  const cells = [heading, ...rows].map((row) =>
    row.map((cell) => (typeof cell === "string" ? { text: printable(cell) } : { ...cell, text: printable(cell.text) })),
  );
  const widths = columns.map((_, index) =>
    cells.reduce((width, row) => Math.min(MAX_PADDED_WIDTH, Math.max(width, row[index]?.text.length ?? 0)), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, index) => {
        const padding = " ".repeat(Math.max(0, (widths[index] ?? 0) - cell.text.length));
        const text = "style" in cell ? paint(cell.style, cell.text) : cell.text;
        return columns[index]?.align === "right" ? padding + text : text + padding;
      })
      .join("  ")
      .trimEnd(),
  );
}
