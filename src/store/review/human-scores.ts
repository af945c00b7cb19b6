import { humanScore, type Opinion } from "../../review/human-score.js";
import type { Score } from "../../rules/score.js";
import type { Database, Sql } from "../db/database.js";
import { replaceScores, rowOf, SCORE_COLUMNS, type ScoreRow, scoreOf } from "../scores/rows.js";

/** The human scores and the rule scores with one name on one trace, each list oldest first. */
export interface Reviewed {
  people: Score[];
  rule: { score: Score; service: string; filed_at: number }[];
}

export interface HumanScoreStore {
  /** Returns undefined if the trace is not stored. A named reviewer's earlier answer is replaced. */
  add(traceId: string, opinion: Opinion, now: number): Promise<Score | undefined>;
  /** Returns whether a human score had that id. */
  remove(traceId: string, id: string): Promise<boolean>;
  /** Each trace with a human score of this name, newest first. The cost depends only on the number of human scores. */
  reviewed(rule: string): AsyncIterable<Reviewed>;
}

const TRACES_PER_READ = 200;

/** Locks the trace's row until the commit, so that no other node deletes the trace or saves a human score on it. */
async function lockTrace(sql: Sql, traceId: string) {
  const [trace] = await sql.query<{ id: number; service: string; conversation_id: string | null }>(
    `SELECT id, service, conversation_id FROM traces WHERE trace_id = ? AND span_count > 0 ${sql.dialect.forUpdate}`,
    [traceId],
  );
  if (!trace) return undefined;
  const text = `SELECT ${SCORE_COLUMNS} FROM scores WHERE trace = ? AND source = 'human'`;
  return { ...trace, rows: await sql.query<ScoreRow>(text, [trace.id]) };
}

/** Call inside a transaction. Returns undefined if the trace is not stored. */
export async function saveOpinions(
  sql: Sql,
  traceId: string,
  opinions: readonly Opinion[],
  now: number,
): Promise<Score[] | undefined> {
  const trace = await lockTrace(sql, traceId);
  if (!trace) return undefined;
  const subject = { trace_id: traceId, conversation_id: trace.conversation_id };
  const scores = opinions.map((opinion) => humanScore(opinion, subject, now));
  const ids = new Set(scores.map(({ id }) => id));
  const earlier = trace.rows.filter((row) => ids.has(scoreOf(row).id));
  const fresh = scores.map((score) => rowOf(score, { trace: trace.id, service: trace.service, filed_at: now }));
  // In two steps, so that an answer given again counts as the reviewer's latest.
  await replaceScores(sql, earlier, []);
  await replaceScores(sql, [], fresh);
  return scores;
}

export const sqlHumanScoreStore = (database: Database): HumanScoreStore => ({
  add: (traceId, opinion, now) =>
    database.transaction(async (sql) => (await saveOpinions(sql, traceId, [opinion], now))?.[0]),

  remove: (traceId, id) =>
    database.transaction(async (sql) => {
      const rows = (await lockTrace(sql, traceId))?.rows.filter((row) => scoreOf(row).id === id) ?? [];
      await replaceScores(sql, rows, []);
      return rows.length > 0;
    }),

  async *reviewed(rule) {
    // Naming every status that a person can give makes this three ranges of the index.
    const rows = await database.query<{ trace: number }>(
      "SELECT trace FROM scores WHERE rule = ? AND status IN ('pass', 'fail', 'scored') AND source = 'human'",
      [rule],
    );
    const traces = [...new Set(rows.map(({ trace }) => trace))].sort((a, b) => b - a);
    for (let at = 0; at < traces.length; at += TRACES_PER_READ) {
      const batch = new Map<number, Reviewed>(
        traces.slice(at, at + TRACES_PER_READ).map((trace) => [trace, { people: [], rule: [] }]),
      );
      // `|| ''` makes the planner read the traces' few scores, instead of the index of all the rule's scores.
      const scores = await database.query<ScoreRow>(
        `SELECT ${SCORE_COLUMNS} FROM scores WHERE trace ${database.dialect.inList} AND rule || '' = ? ORDER BY id`,
        [[...batch.keys()], rule],
      );
      for (const row of scores) {
        const sides = batch.get(row.trace);
        if (row.source === "human") sides?.people.push(scoreOf(row));
        else sides?.rule.push({ score: scoreOf(row), service: row.service, filed_at: row.filed_at });
      }
      yield* batch.values();
    }
  },
});
