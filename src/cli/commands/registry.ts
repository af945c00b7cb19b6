import type { Command } from "commander";
import { backupCommand } from "./backup/command.js";
import { checkCommand } from "./check/command.js";
import { compareCommand } from "./compare/command.js";
import { copyCommand } from "./copy/command.js";
import { datasetCommand } from "./dataset/command.js";
import { evaluatorsCommand } from "./evaluators/command.js";
import { guardCommand } from "./guard/command.js";
import { importCommand } from "./import/command.js";
import { initCommand } from "./init/command.js";
import { inspectCommand } from "./inspect/command.js";
import { rankCommand } from "./rank/command.js";
import { runCommand } from "./run/command.js";
import { schemaCommand } from "./schema/command.js";
import { sendCommand } from "./send/command.js";
import { serveCommand } from "./serve/command.js";
import { suggestCommand } from "./suggest/command.js";
import { validateCommand } from "./validate/command.js";

/** Each command loads what it needs inside its action, so that listing it here costs nothing. */
export const commands: readonly (() => Command)[] = [
  initCommand,
  serveCommand,
  checkCommand,
  runCommand,
  inspectCommand,
  importCommand,
  suggestCommand,
  guardCommand,
  datasetCommand,
  compareCommand,
  rankCommand,
  sendCommand,
  validateCommand,
  schemaCommand,
  evaluatorsCommand,
  backupCommand,
  copyCommand,
];
