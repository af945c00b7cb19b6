import type { Dialect } from "../dialect.js";

/** GitHub Copilot CLI. Its spans are GenAI's. */
export const copilotCli: Dialect = {
  name: "copilot-cli",
  markers: {
    injected: [
      {
        opens: "<system_notification>",
        closes: "</system_notification>",
        from: "framework",
        onlyWith: ({ scope }) => scope.startsWith("github.copilot"),
      },
    ],
  },
};
