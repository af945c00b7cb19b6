import { readConfig } from "../../../config/load.js";
import { transformResults } from "../../../config/run-transforms.js";
import { normalizeTrace } from "../../../dialects/normalize.js";
import { traceView } from "../../../trace/view.js";
import { configFile, loadTraces } from "../../load-inputs.js";
import { jsonLines, print } from "../../reports/output.js";
import { paintFor } from "../../reports/text.js";
import { traceLines, transformLines } from "../../reports/trace-tree.js";

export interface InspectOptions {
  config?: string;
  format: "tree" | "json";
}

/** Normalizes one trace at a time, as it is printed. */
export async function inspectFiles(files: readonly string[], options: InspectOptions): Promise<void> {
  const config = await readConfig(configFile(options.config));
  const traces = await loadTraces(files, config);

  const paint = paintFor(process.stdout);

  function* views() {
    for (const raw of traces) {
      const trace = normalizeTrace(raw, config.reading);
      const transforms = transformResults(config, trace);
      yield transforms.length > 0 ? { ...traceView(trace), transforms } : traceView(trace);
    }
  }
  function* trees() {
    for (const [index, raw] of traces.entries()) {
      if (index > 0) yield "";
      const trace = normalizeTrace(raw, config.reading);
      yield* traceLines(trace, paint);
      for (const yielded of transformResults(config, trace)) yield* transformLines(yielded, paint);
    }
  }
  await print(options.format === "json" ? jsonLines("traces", views()) : trees());
}
