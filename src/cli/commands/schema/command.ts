import { Command } from "commander";

export function schemaCommand(): Command {
  return new Command("schema")
    .description("print a JSON Schema of the config, for editors")
    .option("--config <file>", "a config whose plugins' checks to include")
    .action(async (options: { config?: string }) => {
      const { configJsonSchema, evaluatorsOf } = await import("../../../config/json-schema.js");
      console.log(JSON.stringify(configJsonSchema(await evaluatorsOf(options.config)), null, 2));
    });
}
