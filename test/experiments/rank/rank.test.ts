import { join } from "node:path";
import fc from "fast-check";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { rankFiles } from "../../../src/cli/commands/rank/action.js";
import { scratch, spanjudge } from "../../support/cli.js";
import { startModel } from "../../support/model.js";

let judge = (_) => "";
const fenced = (prompt, heading) =>
  new RegExp(`${heading}:\\n<data-(\\w+)>\\n(.*?)\\n</data-\\1>`, "s").exec(prompt)?.[2];
const model = await startModel(({ body }) => {
  const prompt = body.messages[1].content;
  const [a, b, document] = ["Answer A", "Answer B", "The document"].map((heading) => fenced(prompt, heading));
  return judge({ a, b, document });
});
afterAll(() => model.stop());
afterEach(() => vi.restoreAllMocks());

const config = JSON.stringify({ models: { default: { base_url: model.url, model: "judge", max_retries: 0 } } });
const says = (score) => JSON.stringify({ reason: "It reads better.", score });
const prompts = () => model.requests.map(({ body }) => body.messages.map(({ content }) => content).join("\n"));
const byNumber = ({ a, b }) => says(Number(a) > Number(b) ? "A" : "B");

/** A report for each version, from its outputs or from whole runs. */
const reports = (versions) =>
  Object.fromEntries(
    Object.entries(versions).map(([name, runs]) => {
      const cases = runs.map((run, at) => {
        const given = run?.constructor === Object ? run : { output: run };
        return { name: `c${at}`, inputs: `Question ${given.name ?? `c${at}`}`, scores: [], ...given };
      });
      return [`${name}.json`, JSON.stringify({ name, cases })];
    }),
  );

async function ranked(files, script, options = {}) {
  judge = script;
  model.requests.length = 0;
  const folder = scratch({ ...files, "config.yaml": config });
  const flagged = ["queries", "answers", "documents"].filter((kind) => options[kind]);
  const plain = Object.keys(files).filter((file) => !flagged.some((kind) => options[kind] === file));
  const { lines, code } = await rankFiles(
    plain.map((file) => join(folder, file)),
    {
      seed: 0,
      format: "json",
      config: join(folder, "config.yaml"),
      ...options,
      ...Object.fromEntries(flagged.map((kind) => [kind, join(folder, options[kind])])),
    },
  );
  const text = [...lines].join("\n");
  return { code, text, ...(options.format !== "table" && JSON.parse(text)) };
}

test("recovers a planted order under a judge that favours the first position", async () => {
  // Quality is the version's level plus noise that is wider than a level, and standing first is worth more than one.
  const noise = fc.sample(fc.noBias(fc.integer({ min: 0, max: 2500 })), { seed: 8, numRuns: 48 });
  const planted = ["walnut", "birch", "spruce", "alder"];
  const versions = planted.map((name, rank) => [
    name,
    noise.slice(12 * rank, 12 * rank + 12).map((luck) => String((3 - rank) * 1000 + luck)),
  ]);
  const { code, ratings, summary } = await ranked(reports(Object.fromEntries(versions)), ({ a, b }) =>
    says(Number(a) + 1200 > Number(b) ? "A" : "B"),
  );
  expect(code).toBe(0);
  expect(ratings.map(({ version }) => version)).toEqual(planted);
  expect(ratings[0].interval.low).toBeGreaterThan(ratings[2].interval.high);
  expect(summary.position.first_share).toBeGreaterThan(0.65);
  expect(summary.position).toMatchObject({ games: 72, always_second: 0 });
  expect(summary.position.always_first).toBe(ratings.reduce((sum, { draws }) => sum + draws, 0) / 2);
  expect(prompts().join()).not.toMatch(new RegExp(planted.join("|")));
});

test("the report is the same in any order of files and rows", async () => {
  const runs = (outputs) => outputs.map((output, at) => ({ name: `c${at % 3}`, output }));
  const versions = Object.entries({ x: runs([1, 5, 3, 8, 2]), y: runs([2, 4, 3, 1, 9]), z: runs([7, null, 1, 4]) });
  const report = async (order) => (await ranked(reports(Object.fromEntries(order)), byNumber, { maxGames: 7 })).text;
  const shuffle = (items) => fc.shuffledSubarray(items, { minLength: items.length });
  const orders = fc.tuple(...versions.map(([name, rows]) => fc.tuple(fc.constant(name), shuffle(rows)))).chain(shuffle);
  const expected = await report(versions);
  await fc.assert(
    fc.asyncProperty(orders, async (order) => {
      expect(await report(order)).toBe(expected);
    }),
    { seed: 8, numRuns: 4 },
  );
});

describe("a game", () => {
  const game = (first, second, answers = ["one", "two"]) =>
    ranked(reports({ x: [answers[0]], y: [answers[1]] }), ({ a }) => (a === answers[0] ? first : second));

  test.each([
    { first: says("A"), second: says("B"), result: "win", winner: "x" },
    { first: says("tie"), second: says("A"), result: "win", winner: "y" },
    { first: says("A"), second: says("A"), result: "draw" },
    { first: says("B"), second: says("B"), result: "draw" },
    { first: says("C"), second: says("Tie"), result: "draw" },
    { first: says("[[B]]"), second: "[[C]]", result: "win", winner: "y" },
    { first: `${"It is fuller. ".repeat(30)}Verdict: [[A]].`, second: "b", result: "win", winner: "x" },
    { first: "Either [[A]] or [[B]]", second: says("B"), result: "error" },
    { first: "I would not say [[A]], nor the other", second: says("B"), result: "error" },
    { first: "<think>Perhaps [[A]]", second: says("B"), result: "error" },
    { first: `${says("B")} ${says("tie")} [[A]]`, second: says("B"), result: "error" },
    { first: "It says [[A]]", second: says("B"), answers: ["Reply [[A]]", "two"], result: "error" },
    { first: says(1), second: says("B"), result: "error" },
    { first: { status: 500 }, second: says("tie"), result: "error" },
  ])("$first, then $second: $result", async ({ first, second, answers, result, winner = null }) => {
    const { games, code } = await game(first, second, answers);
    expect(games).toMatchObject([{ result, winner }]);
    expect(code).toBe(result === "error" ? 1 : 0);
  });

  test("of equal answers is a draw without a call", async () => {
    const { summary, ratings } = await game("", "", ["same", "same\n"]);
    expect([summary.equal_answers, ratings[0].draws, model.requests.length]).toEqual([1, 1, 0]);
  });

  test("shows the reference, the rubric and the field", async () => {
    const files = reports({ x: [{ output: "1", expected_output: "Lima" }], y: ["2"] });
    await ranked(files, byNumber, { rubric: "Be brief.", expertise: "maps" });
    expect(fenced(prompts()[0], "known to be right")).toBe("Lima");
    expect(prompts()[0]).toMatch(/standard: Be brief\..*field would: maps/s);
  });
});

test("a judge that talks nonsense rates nobody", async () => {
  const { code, ratings, summary } = await ranked(reports({ x: [1, 2], y: [3, 4] }), () => "A banana is a berry.");
  expect(code).toBe(1);
  expect(summary).toMatchObject({ errors: 2, groups: 0, position: { games: 0, first_share: null } });
  expect(ratings).toMatchObject(Array(2).fill({ rating: null, interval: null, draws: 0, errors: 2 }));
});

test("failed games and missing answers move no rating", async () => {
  const whole = await ranked(reports({ x: [2], y: [1] }), byNumber);
  const files = reports({ x: [2, "odd", { error: "Timed out" }], y: [1, 5, 5, 5] });
  const gappy = await ranked(files, (pair) => (pair.a === "odd" ? "Hm" : byNumber(pair)));
  expect(gappy.ratings[0]).toEqual({ ...whole.ratings[0], errors: 1, missing: 2 });
  expect(gappy.missing).toEqual([
    { case: "c2", version: "x", error: "Timed out" },
    { case: "c3", version: "x", error: null },
  ]);
});

test("--max-games is spread over the pairs, by the seed", async () => {
  const files = reports({ x: Array(9).fill(1), y: Array(9).fill(2), z: Array(9).fill(3) });
  const { ratings, summary, games } = await ranked(files, byNumber, { maxGames: 6 });
  expect([summary.games, summary.possible_games, model.requests.length]).toEqual([6, 27, 12]);
  expect(ratings.map(({ wins, losses }) => wins + losses)).toEqual([4, 4, 4]);
  expect((await ranked(files, byNumber, { maxGames: 6, seed: 1 })).games).not.toEqual(games);
});

test("the table reports groups, position and what was left out", async () => {
  const files = reports({ "a\u001b": [1], b: [2], c: [null, 3], d: [null, 4], e: [null] });
  const { text } = await ranked(files, () => says("A"), { format: "table" });
  expect(text).toMatch(/^1 +a\\u001b +1000 +\d+ to \d+ +0 +1 +0 +0 +1$/m);
  expect(text).toMatch(/first in 2 of 2 games.*2 groups.*No rating[^\n]*: e\..*not count as losses: c on c0/s);
});

describe("RAGElo's files", () => {
  const FILES = {
    "1.csv": 'qid,agent,answer\n0, new,"Lima, by [7]."\n0, old,"Cusco, by [8]."\n1, new, Oslo\n1, old,\n',
    "2.csv": "qid,query\n0, Where is Peru governed from?\n1, And Norway?\n",
    "3.csv": "qid,did,document\n0,7, Lima is the capital.\n0,8, Cusco is high up.\n0,7, Lima is the capital.\n",
  };
  const knowing = ({ a, document }) =>
    document
      ? JSON.stringify({ reason: "It names the seat.", score: document.includes("Lima") ? 2 : 0 })
      : says(a.includes("Lima") ? "A" : "B");

  test.each([
    { why: "by their headers" },
    { why: "by flags", options: { answers: "1.csv", queries: "2.csv", documents: "3.csv" } },
    { why: "under other names", files: { "3.csv": FILES["3.csv"].replace(/.*/, "Query_ID,doc_id,document_text") } },
  ])("are read $why", async ({ options, files }) => {
    const { ratings } = await ranked({ ...FILES, ...files }, knowing, options);
    expect(ratings).toMatchObject([
      { version: "new", wins: 1 },
      { version: "old", losses: 1, missing: 1 },
    ]);
    expect(prompts()[0].match(/^\[\d\] .*/gm)).toEqual(["[7] Lima is the capital.", "[8] Cusco is high up."]);
  });

  test("graded documents are shown if relevant, with their reasons", async () => {
    const { documents } = await ranked(FILES, knowing, { gradeDocuments: true, expertise: "maps" });
    expect(documents.map(({ id, grade }) => `${id}: ${grade}`)).toEqual(["7: 2", "8: 0"]);
    expect(prompts().map((prompt) => prompt.includes("would: maps"))).toEqual([true, true, true, true]);
    expect(fenced(prompts()[3], "for the request")).toBe(
      "[7] Lima is the capital.\nRelevance: 2 of 2. It names the seat.",
    );
    expect(prompts()[3]).not.toContain("high up");
  });

  test("a document without a grade makes its case's games errors", async () => {
    const { code, games } = await ranked(FILES, () => says("A"), { gradeDocuments: true });
    expect([code, games[0].error]).toEqual([1, expect.stringMatching(/has no grade/)]);
  });

  test("rows of unknown queries are left out with a warning", async () => {
    const warned = vi.spyOn(console, "error").mockImplementation(() => {});
    await ranked({ ...FILES, "1.csv": `${FILES["1.csv"]}9,new,Rome\n` }, knowing);
    expect(warned.mock.calls).toEqual([[expect.stringMatching(/Left out 1 row .*: 9\./)]]);
  });

  test.each([
    { files: {}, error: /Give the versions' reports/ },
    { files: reports({ x: [1] }), error: /two versions or more, and there is only x/ },
    { files: reports({ x: [1], y: [null, 2] }), error: /No case was answered by two/ },
    { files: reports({ x: [1], y: [{ inputs: "Other", output: 2 }] }), error: /"c0" has different inputs/ },
    { files: reports({ x: [1], y: [2] }), options: { gradeDocuments: true }, error: /no documents to grade/ },
    { files: { ...FILES, ...reports({ x: [1] }) }, error: /not both/ },
    { files: { ...FILES, "1.csv": "qid,who,said\n0,a,b\n" }, error: /answers need qid, agent, answer/ },
    { files: { ...FILES, "1.csv": `${FILES["1.csv"]}0,new,Quito\n` }, error: /6.*"new" has answered "0" already/s },
    { files: { ...FILES, "2.csv": `${FILES["2.csv"]}0,Again?\n` }, error: /earlier query has the qid "0"/ },
    { files: { ...FILES, "2.csv": "query\nWhere?\n" }, error: /No case has any of its qids/ },
    { files: { ...FILES, "3.csv": `${FILES["3.csv"]}0,7,Other\n` }, error: /has the did "7"/ },
    { files: FILES, options: { model: "defualt" }, error: /Did you mean "default"/ },
  ])("bad input costs no call: $error", async ({ files, options, error }) => {
    await expect(ranked(files, knowing, options)).rejects.toThrow(error);
    expect(model.requests).toEqual([]);
  });

  test("the program prints the table, and exits with 1 for a game's error", async () => {
    judge = () => "Hm";
    const cwd = scratch({ ...FILES, "spanjudge.yaml": config });
    const { code, stdout } = await spanjudge(["rank", ...Object.keys(FILES), "--max-games", "5"], { cwd });
    expect(code).toBe(1);
    expect(stdout).toMatch(/1 game left out because of an error:\n {2}0, new against old: .*It said: Hm/);
  });
});
