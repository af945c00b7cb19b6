import { describe, expect, onTestFinished, test } from "vitest";
import { migrate } from "../../../src/store/migrations/migrate.js";
import { sqlScoreReader } from "../../../src/store/scores/reader.js";
import { replaceScores } from "../../../src/store/scores/rows.js";
import { sqlStatsReader } from "../../../src/store/scores/stats.js";
import { connect } from "../../../src/store/store.js";
import { rowAt, T0 } from "../../pipeline/alerts/support.js";
import { bothDatabases } from "../../support/databases.js";

// Three scores share each time, and times do not follow the order of saving.
const SCORES = Array.from({ length: 300 }, (_, n) => ({
  id: String(n),
  time: T0 + ((n * 37) % 100),
  service: n % 3 ? `service ${n}` : "busy",
  status: n % 4 ? "pass" : "fail",
}));

describe.each(bothDatabases())("$name, with 201 services", ({ fresh }) => {
  async function filled() {
    const database = await connect(await fresh());
    onTestFinished(() => database.close());
    await migrate(database);
    const rows = SCORES.map(({ time, ...fields }) => rowAt(time, fields));
    await database.transaction((sql) => replaceScores(sql, [], rows));
    const seen = { statements: 0 };
    const counting = {
      ...database,
      query: (text, params) => ++seen.statements && database.query(text, params),
      queryEach: (text, lists) =>
        Promise.all(lists.map((list) => counting.query(text, list))).then((all) => all.flat()),
    };
    return { seen, scores: sqlScoreReader(counting), stats: sqlStatsReader(counting) };
  }

  test.each([{}, { status: "fail" }, { service: "busy" }, { from: T0 + 20, to: T0 + 60 }])(
    "the pages for %o are complete and in order, and each takes few statements",
    async (filter) => {
      const { seen, scores } = await filled();
      const ids = [];
      for (let cursor; cursor !== null; ) {
        seen.statements = 0;
        const page = await scores.list(filter, { limit: 10, cursor });
        expect(seen.statements).toBeLessThan(20);
        ids.push(...page.items.map(({ id }) => id));
        cursor = page.next_cursor;
      }
      const { from = 0, to = Number.POSITIVE_INFINITY, ...equal } = filter;
      const wanted = SCORES.filter(
        (one) => one.time >= from && one.time < to && Object.entries(equal).every(([key, is]) => one[key] === is),
      );
      expect(ids).toEqual(wanted.sort((a, b) => b.time - a.time || b.id - a.id).map(({ id }) => id));
    },
  );

  test("part of a minute is counted exactly, in two statements", async () => {
    const { seen, stats } = await filled();
    const tallies = await stats.tallies({ rule: "rule", from: T0 + 20, to: T0 + 60 }, 60_000);
    expect([tallies.reduce((sum, { n }) => sum + n, 0), seen.statements]).toEqual([120, 2]);
  });
});
