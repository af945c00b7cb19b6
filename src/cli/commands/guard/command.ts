import { Command, Option } from "commander";
import { HOST_NAMES } from "./hook/hosts.js";
import type { ProxyOptions } from "./mcp/action.js";

function mcpCommand(): Command {
  return new Command("mcp")
    .description("check the tool calls of an MCP server, as a proxy on standard input and output")
    .usage("[options] -- <command...>")
    .argument("<command...>", "the command that starts the server")
    .option("--config <file>", "the config (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)")
    .addOption(
      new Option("--url <url>", "use a service's rules and record; its key is read from SPANJUDGE_GUARD_KEY").conflicts(
        "config",
      ),
    )
    .action(async (command: string[], options: ProxyOptions) => {
      const { runProxy } = await import("./mcp/action.js");
      await runProxy(command, options);
    });
}

/** Only describes the hook. `main.ts` starts it directly, because it must start fast and has its own exit codes. */
function hookCommand(): Command {
  return new Command("hook")
    .description("check a coding agent's tool calls with a running service, as that agent's hook")
    .addOption(new Option("--host <name>", "the coding agent").choices(HOST_NAMES))
    .option("--url <url>", "the service (default: $SPANJUDGE_URL, then http://127.0.0.1:4318)")
    .option("--key-file <file>", "a file that holds the service's key (default: the key in SPANJUDGE_GUARD_KEY)")
    .addOption(
      new Option("--on-error <decision>", "what to do if there is no decision (default: deny)").choices([
        "deny",
        "allow",
      ]),
    )
    .option("--strip-mcp-prefix", "name an MCP tool without the server's name that the host puts in front")
    .option("--print-settings", "print the settings to add to the host")
    .option("--self-test", "test the service and the key, and say how to test the host")
    .action((_, command: Command) => command.help({ error: true }));
}

export const guardCommand = (): Command =>
  new Command("guard")
    .description("stop tool calls that break a rule")
    .addCommand(mcpCommand())
    .addCommand(hookCommand());
