import { printable } from "../../util/phrases.js";
import type { CheckReport, ReportEntry } from "./report.js";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** XML 1.0 does not allow most control characters or lone surrogates, even as character references. */
const xml = (text: string): string => printable(text).replace(/[&<>"]/g, (char) => ENTITIES[char] ?? char);

const attributes = (values: Record<string, string | number>): string =>
  Object.entries(values)
    .map(([name, value]) => `${name}="${xml(String(value))}"`)
    .join(" ");

function elementFor(
  report: CheckReport,
  { score: { status } }: ReportEntry,
): "error" | "failure" | "skipped" | undefined {
  if (status === "error") return "error";
  if (report.blocks(status)) return "failure";
  return status === "skip" || status === "inconclusive" ? "skipped" : undefined;
}

const timeOf = (entries: readonly ReportEntry[]): string =>
  entries.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);

function totals(report: CheckReport, entries: readonly ReportEntry[]) {
  const count = (element: string) => entries.filter((entry) => elementFor(report, entry) === element).length;
  return {
    tests: entries.length,
    failures: count("failure"),
    errors: count("error"),
    skipped: count("skipped"),
    time: timeOf(entries),
  };
}

function resultOf(report: CheckReport, entry: ReportEntry): string {
  const { status, reason, trace_id, span_ids } = entry.score;
  const element = elementFor(report, entry);
  if (!element) return `<system-out>${xml(reason)}</system-out>`;
  if (element === "skipped") return `<skipped ${attributes({ message: `${status}: ${reason}` })}/>`;
  const body = [reason, `trace: ${trace_id}`];
  if (entry.span) body.push(`span: ${entry.span}`);
  if (span_ids.length > 1) body.push(`evidence: ${span_ids.join(" ")}`);
  return `<${element} ${attributes({ type: status, message: reason })}>${body.map(xml).join("\n")}</${element}>`;
}

function* caseLines(report: CheckReport, entries: readonly ReportEntry[]): Iterable<string> {
  // CI servers merge test cases with the same name, so duplicates are numbered. They occur because tool calls that
  // are recorded only in messages share a span id.
  const uses = new Map<string, number>();
  for (const entry of entries) {
    const { rule, trace_id, span_id } = entry.score;
    const subject = entry.subject ?? (span_id ? `trace ${trace_id} span ${span_id}` : `trace ${trace_id}`);
    const use = (uses.get(subject) ?? 0) + 1;
    uses.set(subject, use);
    const name = use > 1 ? `${subject} (${use})` : subject;
    yield `    <testcase ${attributes({ classname: rule, name, time: timeOf([entry]) })}>`;
    yield `      ${resultOf(report, entry)}`;
    yield "    </testcase>";
  }
}

/** A JUnit report with one test suite per rule and one test case per score. */
export function* junitLines(report: CheckReport): Iterable<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>';
  yield `<testsuites ${attributes({ name: "spanjudge", ...totals(report, report.entries) })}>`;
  for (const [name, { entries, unscored }] of report.rules) {
    yield `  <testsuite ${attributes({ name, ...totals(report, entries) })}>`;
    yield* caseLines(report, entries);
    if (entries.length === 0) yield `    <system-out>${xml([...unscored].join(" "))}</system-out>`;
    yield "  </testsuite>";
  }
  yield "</testsuites>";
}
