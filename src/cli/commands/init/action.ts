import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { configJsonSchema } from "../../../config/json-schema.js";
import { builtInEvaluators } from "../../../evaluators/registry.js";
import { rejectExisting, saveFile } from "../../../experiments/datasets/write.js";
import { InputError, messageOf } from "../../../util/errors.js";
import { printable } from "../../../util/phrases.js";

const SCHEMA = "spanjudge.schema.json";

const STARTER = `# yaml-language-server: $schema=./${SCHEMA}
# These rules fit any agent. \`spanjudge evaluators\` lists every check, \`spanjudge inspect FILE\` shows the names in
# your traces, and \`spanjudge suggest FILE\` proposes rules from them.

rules:
  - name: no-loops
    description: No tool is called more than three times with the same arguments.
    check:
      NoLoops: { max_repeats: 3 }

  - name: tools-succeed
    description: No tool call fails.
    check:
      NoMatchingSpan: { query: { kind: tool, failed: true } }

  # Where the instrumentation records no answer, this is \`inconclusive\`.
  - name: no-secrets
    description: The answer holds no secret key or card number.
    check:
      NoPII: { types: [secret, credit_card] }

  # Set these two budgets a little above your agent's usual run.
  - name: time-budget
    check:
      MaxDuration: { seconds: 120 }

  - name: token-budget
    check:
      MaxTokens: { max: 100000 }

  # A contract on the order of calls. Put in the names of your own tools:
  # - name: refund-after-lookup
  #   check:
  #     Precedes:
  #       first: { tool: lookup_order }
  #       then: { tool: issue_refund }
  #       same: $.arguments.order_id
  #       include_history: true # in a chat, a lookup in an earlier turn counts too

  # A model as the judge of one trace in ten. It needs \`models\`, below:
  # - name: helpful
  #   sample: 0.1
  #   check:
  #     LLMJudge: { template: helpfulness }

# Any OpenAI-compatible endpoint. For one that is not OpenAI's, add \`base_url\`:
# models:
#   default: { model: gpt-6-luna, api_key_env: OPENAI_API_KEY }
`;

export async function writeStarter(file: string, force: boolean): Promise<void> {
  if (!/\.ya?ml$/i.test(file))
    throw new InputError("unknown_format", `The starter config is YAML. End the name ${file} in .yaml or .yml.`);
  if (!force) rejectExisting([file]);
  const schema = join(dirname(file), SCHEMA);
  // Keep an existing schema: it belongs to another config in the folder, and may include that config's plugins.
  const withSchema = force || !existsSync(schema);
  try {
    if (withSchema) await saveFile(schema, `${JSON.stringify(configJsonSchema(builtInEvaluators), null, 2)}\n`, force);
    await saveFile(file, STARTER, force);
  } catch (cause) {
    const message = `${messageOf(cause)} Name a file in a folder that you can write to.`;
    throw new InputError("unwritable_file", message, { cause });
  }
  const flag = file === "spanjudge.yaml" ? "" : ` --config ${file}`;
  console.log(printable(`Wrote ${file}${withSchema ? ` and ${schema}` : ""}.`));
  console.log(printable(`Score trace files with \`spanjudge check FILE${flag}\`, or run \`spanjudge serve${flag}\`.`));
}
