import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { argumentsJsonSchema } from "../../src/config/json-schema.js";
import { listTemplates } from "../../src/evaluators/judges/templates.js";
import { builtInEvaluators } from "../../src/evaluators/registry.js";
import { caseSchema, datasetSchema } from "../../src/experiments/datasets/schema.js";
import { textOf } from "../docs/pages.js";
import { startService } from "../support/service.js";
import { allCommands, configKeys, keysOf, queryKeys, variables } from "./names.js";

const spaced = (...parts) => parts.filter(Boolean).join(" ");
const indented = (lines) => lines.map((line) => `  ${line}`);
const keyLines = (keys) => keys.map(({ path, notes }) => spaced(path, notes.join("|")));

const libraryLines = () =>
  [...textOf("src/index.ts").matchAll(/export (type )?\{(.*?)\}/gs)]
    .flatMap(([, type = "", names]) => names.split(",").map((name) => type + name.trim().replace(/\w+ as /, "")))
    .filter(Boolean)
    .sort();

function commandLines({ name, command }) {
  const operands = command.registeredArguments.map((operand) => {
    const text = operand.name() + (operand.variadic ? "..." : "");
    return operand.required ? `<${text}>` : `[${text}]`;
  });
  const flags = command.options.map(({ flags, argChoices, defaultValue, envVar }) =>
    spaced(flags, argChoices?.join("|"), defaultValue !== undefined && `= ${defaultValue}`, envVar && `$${envVar}`),
  );
  return [spaced(name, ...operands), ...indented(flags)];
}

const checkLines = (evaluator) => [
  spaced(evaluator.name, evaluator.firstArgument && `(short form: ${evaluator.firstArgument})`),
  ...indented(keyLines(keysOf(argumentsJsonSchema(evaluator)))),
];

function routeLines(openApi) {
  const jsonKeys = (part, label) => {
    const keys = keysOf(part?.content?.["application/json"]?.schema ?? {}, openApi);
    return keyLines(keys).map((line) => `${label} ${line}`);
  };
  return Object.entries(openApi.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => [
      `${method.toUpperCase()} ${path}`,
      ...indented([
        ...parameters
          .filter((one) => one.in === "query")
          .map(({ name, schema }) => spaced(`?${name}`, schema.enum?.join("|"))),
        ...jsonKeys(requestBody, "body"),
        ...jsonKeys(responses[200] ?? responses[201], "answer"),
      ]),
    ]),
  );
}

/** Checks, rules and transforms stand under the config. */
const answerLines = (openApi) =>
  Object.entries(openApi.components.schemas)
    .filter(([name]) => /^[A-Z][A-Za-z]+$/.test(name) && !/^(Check|(Rule|Transform)(Change)?)$/.test(name))
    .filter(([, schema]) => !schema.properties?.some_ancestor_has)
    .flatMap(([name, schema]) => [name, ...indented(keyLines(keysOf(schema, openApi)))]);

// Users depend on every line. After adding a name, run `npx vitest run test/surface --update`; remove or change none.
test("the public names are those in surface.txt", async () => {
  const service = await startService();
  onTestFinished(() => service.stop());
  const openApi = await (await fetch(`${service.url}/openapi.json`)).json();
  const metrics = await (await fetch(`${service.url}/metrics`)).text();

  const sections = {
    "Library exports": libraryLines(),
    Commands: allCommands.flatMap(commandLines),
    "Environment variables": variables,
    "Config keys": keyLines(configKeys),
    "Span query keys": keyLines(queryKeys),
    "Dataset keys": keyLines(keysOf(z.toJSONSchema(datasetSchema(caseSchema()), { io: "input" }))),
    Checks: builtInEvaluators.flatMap(checkLines),
    "Judge templates": listTemplates().flatMap(({ name, parameters }) => [name, ...indented(Object.keys(parameters))]),
    Routes: routeLines(openApi),
    "Fields of answers": answerLines(openApi),
    Metrics: [...metrics.matchAll(/^# TYPE (spanjudge_.*)$/gm)].map(([, nameAndType]) => nameAndType),
  };
  const text = Object.entries(sections).map(([title, lines]) => `# ${title}\n\n${lines.join("\n")}\n`);
  await expect(text.join("\n")).toMatchFileSnapshot("surface.txt");
});
