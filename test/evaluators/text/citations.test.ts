import { expect, test } from "vitest";
import { retrieval, span } from "../../support/spans.js";
import { score } from "./support.js";

const found = (...documents) => [retrieval("search", [10, 20], { documents })];
const report = {
  content: "UF₆ is kept in the  Große Halle.\n‘No longer outstanding’ does not mean “resolved”.",
  metadata: { source: "Report-2024.PDF", tags: ["a", "safety"] },
};
const RUNS = {
  whole: found(report, { content: "Refunds take 30 days.", metadata: {} }),
  none: [],
  empty: found(),
  unrecorded: [retrieval("search", [10, 20])],
  idsOnly: found({ id: "d1" }),
  partly: [...found(report), retrieval("again", [30, 40])],
  incomplete: [...found(report), span("stray", [30, 40], { parent: "lost" })],
  redacted: found({ content: "Ask [REDACTED] for help", metadata: { source: "[REDACTED]" } }),
};
const metadata = (metadata_key, pattern) => ({ RegexInDocumentMetadata: { metadata_key, pattern } });

test.each([
  [{ RegexInSources: "UF6 is" }, "whole", "pass"],
  [{ RegexInSources: "UF~6~ \\S+ KEPT in the große" }, "whole", "pass"],
  [{ RegexInSources: 'mean "resolved"' }, "whole", "pass"],
  [{ RegexInSources: "(?s)30 days$" }, "whole", "pass"],
  [{ RegexInSources: "resolved.*refunds" }, "whole", "fail"],
  [{ RegexInSources: "uf6" }, "partly", "pass"],
  ...["none", "empty"].map((run) => [{ RegexInSources: "redacted" }, run, "fail"]),
  ...["unrecorded", "idsOnly", "partly", "incomplete", "redacted"].flatMap((run) => [
    [{ RegexInSources: "redacted" }, run, "inconclusive"],
    [{ NotContains: { of: "context", value: "other" } }, run, "inconclusive"],
    [metadata("source", "other"), run, "inconclusive"],
  ]),
  [metadata("source", "^report-\\d+\\.pdf$"), "whole", "pass"],
  [metadata("tags", "^safety$"), "whole", "pass"],
  [metadata("source", "2023"), "whole", "fail"],
  [metadata("author", "."), "whole", "fail"],
])("%j on the %s run is %s", async (check, run, status) => {
  const result = await score(check, "Done", { steps: RUNS[run] });
  expect(result.status, result.reason).toBe(status);
});

test.each([
  [
    `It says:\n> "'no longer outstanding' does not mean 'resolved'."\n(File: [report.txt](link), Paragraph: 38)`,
    "whole",
    "pass",
  ],
  ["> Refunds take\n> **30 days** (File: [a.txt](link))", "whole", "pass"],
  ["> Refunds take 30 days [1]\n> — The policy", "whole", "pass"],
  ["> Refunds take 60 days.", "whole", "fail"],
  ["> resolved. Refunds", "whole", "fail"],
  ["> Refunds take 30 days.", "none", "fail"],
  ["> Refunds take 30 days.", "unrecorded", "inconclusive"],
  ["> Refunds take 30 days.", "partly", "inconclusive"],
  ["> Refunds take [REDACTED] days.", "whole", "inconclusive"],
  ["> Ask Ann for help", "redacted", "inconclusive"],
  ['It says "anything".', "whole", "skip"],
])("LiteralQuotes on %j and the %s run is %s", async (output, run, status) => {
  const result = await score("LiteralQuotes", output, { steps: RUNS[run] });
  expect(result.status, result.reason).toBe(status);
});
