import { Command } from "commander";
import { serverOption } from "../../service-client.js";

export function sendCommand(): Command {
  return new Command("send")
    .description("send experiments' reports to a running service")
    .argument("<reports...>", "reports from run --format json")
    .addOption(serverOption())
    .action(async (files: string[], { url }: { url: string }) => {
      const { sendReports } = await import("./action.js");
      await sendReports(files, url);
    });
}
