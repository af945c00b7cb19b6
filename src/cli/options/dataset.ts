import { type Command, InvalidArgumentError, Option } from "commander";

/** Collects its values under `columns`, so that a command's options can go to `readDataset` as they are. */
class ColumnOption extends Option {
  override attributeName = () => "columns";
}

function addColumn(text: string, columns: Record<string, string> = {}): Record<string, string> {
  const [, field, column = ""] = /^\s*(\w+)\s*=(.*)$/s.exec(text) ?? [];
  if (!field) throw new InvalidArgumentError("Write FIELD=COLUMN, such as inputs=question.");
  return { ...columns, [field]: column };
}

export const encodingOption = () =>
  new Option("--encoding <name>", "of a file that is not Unicode, such as windows-1252 (default: $SPANJUDGE_ENCODING)");

/** Adds the flags that say how to read a dataset. They come out as `columns` and `encoding`. */
export const datasetOptions = (command: Command): Command =>
  command
    .addOption(
      new ColumnOption("--column <field=column>", "the column that fills a field of a case (repeatable)").argParser(
        addColumn,
      ),
    )
    .addOption(encodingOption());
