import type { ComponentChildren } from "preact";

export interface Column<Row> {
  header: string;
  cell(row: Row): ComponentChildren;
  /** `num` aligns right, `fill` takes the spare width, and `wide-only` is hidden in a narrow window. */
  class?: string;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  rows: readonly Row[];
  rowKey(row: Row): string;
}

/** A link of the class `row-link` makes its whole row clickable. */
export const Table = <Row,>({ label, columns, rows, rowKey }: TableProps<Row>) => (
  <div class="table-scroll">
    <table class="table" aria-label={label}>
      <thead>
        <tr>
          {columns.map((column) => (
            <th key={column.header} scope="col" class={column.class}>
              {column.header}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={rowKey(row)}>
            {columns.map((column) => (
              <td key={column.header} class={column.class}>
                {column.cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  </div>
);
