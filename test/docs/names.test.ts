import { expect, test } from "vitest";
import { allCommands, configKeys, queryKeys, variables } from "../surface/names.js";
import { linksOn } from "./links.js";
import { blocks, pages, proseOf, textOf } from "./pages.js";

const mentions = (text, name) => new RegExp(`(?<![\\w-])${name.replace("$", "\\$")}(?![\\w-])`).test(text);

/** The page and those one link away. */
const around = (page) =>
  [...new Set([page, ...linksOn(page).map(({ file }) => file)])]
    .filter((file) => file.endsWith(".md"))
    .map(textOf)
    .join("\n");

/** Each `spanjudge ...` in shell blocks, the workflow and code spans, up to the end of that command. */
const calls = [
  ...blocks.filter(({ fence }) => ["sh", "yaml other"].includes(fence)),
  ...pages.flatMap((page) => [...proseOf(page).matchAll(/`([^`]+)`/g)].map(([, text]) => ({ place: page, text }))),
].flatMap(({ place, text }) => {
  const unquoted = text.replaceAll("\\\n", " ").replaceAll(/"[^"\n]*"/g, "TEXT");
  const call = /(?:^|[|;&]|run:) *(?:\w+=\S+ +)*(?:spanjudge|node dist\/cli\/main\.js) +(.+?)(?= [|#>&]|$)/gm;
  return [...unquoted.matchAll(call)].map(([, line]) => ({ place, line }));
});

test("the calls are found", () => {
  expect(calls.length).toBeGreaterThan(40);
});

test.each(calls.filter(({ line }) => line !== "--version"))("$place: $line exists", ({ line }) => {
  const { name, command } = allCommands.findLast(({ name }) => `${line} `.startsWith(`${name} `)) ?? {};
  expect(name, "the command").toBeDefined();
  if (command.commands.length > 0) expect(line, "the subcommand").toBe(name);
  for (const [, flag, value] of line.matchAll(/(--[\w-]+)(?: ([a-z|]+))?/g)) {
    const option = command.options.find(({ long }) => long === flag);
    expect(option, flag).toBeDefined();
    if (value && option.argChoices) expect(option.argChoices).toEqual(expect.arrayContaining(value.split("|")));
  }
});

test.each(allCommands)("the flags of $name are in cli.md, or on the page that it names", ({ name, command }) => {
  const overview = textOf("docs/reference/cli.md");
  const [, page] = new RegExp(`\\[\`${name.split(" ")[0]}\`\\]\\(([^)#]*)`).exec(overview) ?? [];
  expect(page, "its row in the table").toBeDefined();
  const text = overview + (page ? textOf(`docs/reference/${page}`) : "");
  const names = [command.name(), ...command.options.map(({ long }) => long)];
  expect(names.filter((one) => !mentions(text, one))).toEqual([]);
});

const lastWords = (keys) => keys.map(({ path }) => path.match(/[\w$]+/g).at(-1));

test.each([
  { what: "variable", names: variables, text: textOf("docs/reference/cli.md") },
  { what: "config key", names: lastWords(configKeys), text: around("docs/reference/config.md") },
  { what: "query key", names: lastWords(queryKeys), text: textOf("docs/reference/queries.md") },
])("every $what is documented", ({ names, text }) => {
  expect(names.length).toBeGreaterThan(10);
  expect(names.filter((name) => !mentions(text, name))).toEqual([]);
});
