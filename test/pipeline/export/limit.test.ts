import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { ScoreExport } from "../../../src/pipeline/export/score-export.js";
import { withOutbox } from "../../../src/store/queues/export-outbox.js";
import { replaceScores } from "../../../src/store/scores/rows.js";
import { open } from "../../store/retention/support.js";
import { bothDatabases } from "../../support/databases.js";
import { until } from "../../support/service.js";
import { receiver, rowAt, T0 } from "../alerts/support.js";

describe.each(bothDatabases())("$name", ({ fresh }) => {
  async function queued(count) {
    const place = await open(await fresh());
    const add = (ids) =>
      withOutbox(place.sql).transaction((sql) =>
        replaceScores(
          sql,
          [],
          ids.map((id) => rowAt(T0, { id: String(id) })),
        ),
      );
    await add(Array.from({ length: count }, (_, n) => n + 1));
    const left = async () =>
      (await place.sql.query("SELECT score_id FROM outbox ORDER BY id")).map((row) => Number(row.score_id));
    return { ...place, add, left };
  }

  test.each([
    { why: "an empty queue", count: 0, dropped: 0, left: [] },
    { why: "a queue at its limit", count: 3, dropped: 0, left: [1, 2, 3] },
    { why: "a queue with gaps", count: 5, sent: [2, 3], dropped: 0, left: [1, 4, 5] },
    { why: "scores that are being sent", count: 6, leased: 1, dropped: 2, left: [1, 4, 5, 6] },
    { why: "more than one batch", count: 1103, dropped: 1100, left: [1101, 1102, 1103] },
  ])("a limit of 3 drops $dropped of $why", async ({ count, sent = [], leased = 0, dropped, left }) => {
    const place = await queued(count);
    const { outbox } = place.store;
    await outbox.remove(sent);
    await outbox.claim({ scores: leased, leaseMs: 1000 }, T0);
    expect([await outbox.trim(3, T0), await place.left()]).toEqual([dropped, left]);
  });

  test("the oldest are dropped, counted and logged while the endpoint asks for a long wait", async () => {
    const { store, add, left, rows } = await queued(1);
    const { url } = await receiver(() => [503, { "retry-after": "3600" }]);
    const lines = [];
    let dropped = 0;
    const log = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
    const config = { settings: { limits: { pending_exports: 2 } } };
    const exported = (_, more) => {
      dropped += more;
    };
    const worker = new ScoreExport({ store, log, config }, { exported }, { url, headers: {} });
    onTestFinished(() => worker.stop());
    await until(() => lines.length > 0);
    await add([2, 3, 4, 5]);
    const line = await until(() => lines.find(({ msg }) => msg.includes("limits.pending_exports")));
    expect([line.dropped, dropped, await left(), await rows("scores")]).toEqual([3, 3, [4, 5], 5]);
  });
});
