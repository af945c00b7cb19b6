import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const CONFORMANCE = fileURLToPath(new URL("..", import.meta.url));
export const AGENTS = join(CONFORMANCE, "agents");
export const RECORDINGS = join(CONFORMANCE, "recordings");

/** Every set-up: a framework with an instrumentation. The fields are described in conformance/README.md. */
export const setups = readdirSync(AGENTS)
  .filter((folder) => existsSync(join(AGENTS, folder, "setups.json")))
  .flatMap((folder) =>
    Object.entries(JSON.parse(readFileSync(join(AGENTS, folder, "setups.json"), "utf8"))).map(([name, setup]) => ({
      name,
      folder,
      skip: {},
      blind_spots: [],
      only_in_content: {},
      other_truth: {},
      omit: [],
      ...setup,
    })),
  );
