#!/usr/bin/env node
// Nothing is imported before this test: an older Node.js would fail on the rest with a syntax error.
// The versions are those of `engines`, which can `require` an ES module.
const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
if (major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19)) {
  const [command, subcommand, ...args] = process.argv.slice(2);
  // A coding agent starts the hook for each tool call, so it loads none of the other commands.
  if (command === "guard" && subcommand === "hook" && !args.includes("--help") && !args.includes("-h")) {
    const { runHook } = await import("./commands/guard/hook/run.js");
    await runHook(args);
  } else {
    const { runProgram } = await import("./program.js");
    await runProgram();
  }
} else {
  console.error(
    `Spanjudge does not run on Node.js ${process.versions.node}. Install 20.19 or a later 20, or 22.12 or later.`,
  );
  process.exitCode = 2;
}
