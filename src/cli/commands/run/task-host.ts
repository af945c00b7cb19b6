import { Writable } from "node:stream";
import { messageOf } from "../../../util/errors.js";
import { print, warn } from "../../reports/output.js";

/**
 * Runs work that executes users' code in this process, prints its report and ends the process. Whatever that code
 * prints, throws or leaves open, standard output holds the report alone and the exit code is the verdict.
 */
export async function hostingTasks(work: () => Promise<{ lines: Iterable<string>; code: number }>): Promise<void> {
  const write = process.stdout.write.bind(process.stdout);
  const stdout = new Writable({ write: (block, _, done) => write(block, done) });
  // Its errors are those of standard output, which has a listener of its own.
  stdout.on("error", () => {});
  process.stdout.write = process.stderr.write.bind(process.stderr);
  // Without a listener, a closed standard error would raise an uncaught error, and reporting that would raise another.
  process.stderr.on("error", () => {});
  const stray = (error: unknown) => warn(`The task left an error unhandled: ${messageOf(error)}`);
  process.on("unhandledRejection", stray).on("uncaughtException", stray);

  let code: number | undefined;
  process.on("exit", () => {
    if (code === undefined)
      console.error("The task ended the process before the run was over. Have it return or throw instead.");
    process.exitCode = code ?? 2;
  });
  try {
    const report = await work();
    await print(report.lines, stdout);
    await new Promise((resolve) => stdout.end(resolve));
    code = report.code;
  } finally {
    code ??= 2;
    // It fires only if something else keeps the process alive.
    setTimeout(() => process.exit(), 50).unref();
  }
}
