import { Command, CommanderError } from "commander";
import { InputError } from "../util/errors.js";
import { packageFacts } from "../util/package.js";
import { printable } from "../util/phrases.js";
import { commands } from "./commands/registry.js";
import { dropServiceLinks } from "./service-links.js";
import { bindingErrorOr } from "./sqlite-binding-error.js";

const { version, description } = packageFacts();

const program = new Command("spanjudge")
  .description(description)
  .version(version)
  .showHelpAfterError("Add --help to see what it takes.")
  .exitOverride();

function inherit(command: Command, parent: Command): Command {
  command.copyInheritedSettings(parent);
  for (const child of command.commands) inherit(child, command);
  return command;
}
for (const command of commands) program.addCommand(inherit(command(), program));

export async function runProgram(): Promise<void> {
  // A reader such as `head` may close the pipe early. The exit code still reports the verdict.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });

  dropServiceLinks(process.env);
  try {
    await program.parseAsync();
  } catch (thrown) {
    const error = bindingErrorOr(thrown);
    // Exit code 1 is reserved for a verdict, so that CI can distinguish a failed contract from a broken set-up.
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
    if (!(error instanceof CommanderError))
      console.error(error instanceof InputError ? error.message.split("\n").map(printable).join("\n") : error);
  }
}
