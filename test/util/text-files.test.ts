import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseYaml } from "../../src/config/yaml/document.js";
import { readRawTraces } from "../../src/formats/read-files.js";
import { decodeText, readTextFile } from "../../src/util/text-files.js";
import { scratch } from "../support/cli.js";

const TEXT = "name: café 😀 日本語\nnext: 1\n";
const little = (text) => Buffer.from(text, "utf16le");

test.each([
  { why: "UTF-8", bytes: Buffer.from(TEXT) },
  { why: "UTF-8 with a mark", bytes: Buffer.from(`\ufeff${TEXT}`) },
  { why: "UTF-16LE", bytes: little(TEXT) },
  { why: "UTF-16BE", bytes: little(TEXT).swap16() },
  { why: "UTF-16LE with a mark", bytes: little(`\ufeff${TEXT}`) },
  { why: "UTF-16BE with a mark", bytes: little(`\ufeff${TEXT}`).swap16() },
  { why: "nothing", bytes: new Uint8Array(), text: "" },
  { why: "UTF-8 with a NUL", bytes: Buffer.from("a\0b: 12"), text: "a\0b: 12" },
  { why: "UTF-16 with little ASCII", bytes: little(`q,a\n${"あい".repeat(99)}`), text: `q,a\n${"あい".repeat(99)}` },
])("reads $why", ({ bytes, text = TEXT }) => {
  expect(decodeText(bytes, "a.yaml")).toBe(text);
});

test.each([
  { why: "Latin-1", bytes: Buffer.from("a: 1\nb: café\n", "latin1"), error: /^a\.yaml:2: .*Save the file as UTF-8/ },
  { why: "UTF-16 cut short", bytes: little(TEXT).subarray(0, -1), error: /^a\.yaml:2: .*half a character/ },
  { why: "UTF-32", bytes: Buffer.from("fffe000061000000", "hex"), error: /UTF-32/ },
])("rejects $why", ({ bytes, error }) => {
  expect(() => decodeText(bytes, "a.yaml")).toThrow(error);
});

test.each([
  { path: join(tmpdir(), "spanjudge-absent.yaml"), error: /spanjudge-absent\.yaml: there is no such file/ },
  { path: tmpdir(), error: /it is a folder/ },
])("explains $error", async ({ path, error }) => {
  await expect(readTextFile(path)).rejects.toThrow(error);
});

async function loadLatin1(text) {
  const file = join(scratch({}), "a.yaml");
  writeFileSync(file, text, "latin1");
  return parseYaml(await readTextFile(file), file).value;
}

test.each([
  ["on lines of their own", "# café\r\na: 1\r\n  #é\r\nb: [x]\r\n"],
  ["after values", "a: 1 # café\nb: [ # é\n  x ] # é"],
  ["with CR line ends", "# café\ra: 1 # é\rb: [x]"],
  ["after a byte-order mark", "\xef\xbb\xbf# café\na: 1\nb: [x]"],
])("YAML loads with a code page in its comments, %s", async (_, text) => {
  expect(await loadLatin1(text)).toEqual({ a: 1, b: ["x"] });
});

test.each(["a: café", 'a: "x # é"', "a: x#é", "  # é\nb: 1"])(
  "a code page is refused at the value in %j",
  async (line) => {
    await expect(loadLatin1(`# é\nblock: |\n${line}`)).rejects.toThrow(/a\.yaml:3: .*not UTF-8/);
  },
);

test.each([
  ['```json\n{"resourceSpans": []}\n```', /:1: .*Markdown code fence/],
  ['// mine\n{"resourceSpans": []}', /:1: .*JSON has no comments/],
  ['{"resourceSpans":\n\u00a0[]}', /:2: .*no-break/],
  ['{"resourceSpans": [{\n“resource”: {}}]}', /:2: .*curly quote/],
])("names what is wrong with the pasted trace %j", async (text, error) => {
  await expect(readRawTraces([join(scratch({ "t.json": text }), "t.json")])).rejects.toThrow(error);
});

test("a named code page does not garble UTF-8 that has a stray byte", async () => {
  const file = join(scratch({}), "a.json");
  writeFileSync(file, Buffer.concat([Buffer.from("déjà\n"), Buffer.from("café", "latin1")]));
  await expect(readTextFile(file, "windows-1252")).rejects.toThrow(/a\.json:2: .*not UTF-8/);
});
