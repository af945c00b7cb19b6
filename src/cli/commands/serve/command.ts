import { Command, InvalidArgumentError, Option } from "commander";
import type { ServeFlags } from "./action.js";

function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Give a port from 0 (any free one) to 65535.");
}

// Commander treats any value of a flag's variable as "on", but SPANJUDGE_NO_AUTH=false must not disable auth.
const switchedOn = (variable: string) => /^(1|true|yes|on)$/i.test(process.env[variable] ?? "");

export function serveCommand(): Command {
  return new Command("serve")
    .description("receive traces, score them and serve the scores")
    .addOption(
      new Option("--config <file>", "the config (default: ./spanjudge.yaml, if there is one)").env("SPANJUDGE_CONFIG"),
    )
    .addOption(new Option("--host <address>", "the address to listen on").env("SPANJUDGE_HOST").default("127.0.0.1"))
    .addOption(
      new Option("--port <port>", "the port for OTLP/HTTP and the API")
        .env("SPANJUDGE_PORT")
        .argParser(port)
        .default(4318),
    )
    .addOption(
      new Option("--grpc-port <port>", "the port for OTLP/gRPC, or off (default: 4317)")
        .env("SPANJUDGE_GRPC_PORT")
        .argParser((text) => (text === "off" ? text : port(text))),
    )
    .addOption(
      new Option("--db <location>", "a SQLite file, or a postgres:// URL").env("SPANJUDGE_DB").default("spanjudge.db"),
    )
    .addOption(
      new Option("--role <role>", "what this node does")
        .env("SPANJUDGE_ROLE")
        .choices(["all", "ingest", "worker"])
        .default("all"),
    )
    .addOption(
      new Option("--log-level <level>", "how much to log, as JSON lines on standard error")
        .env("SPANJUDGE_LOG_LEVEL")
        .choices(["debug", "info", "warn", "error", "silent"])
        .default("info"),
    )
    .option("--demo", "send the example agent's traces after starting (env: SPANJUDGE_DEMO)")
    .option("--no-auth", "allow any address without a key (env: SPANJUDGE_NO_AUTH)")
    .action(async (flags: ServeFlags) => {
      const { serve } = await import("./action.js");
      await serve({
        ...flags,
        demo: flags.demo || switchedOn("SPANJUDGE_DEMO"),
        auth: flags.auth && !switchedOn("SPANJUDGE_NO_AUTH"),
      });
      // Calls to a model or a remote evaluator may still be in flight. Their jobs are back in the queue.
      process.exit();
    });
}
