import { setImmediate } from "node:timers/promises";
import type { Status } from "../../evaluators/outcome.js";
import type { Score } from "../../rules/score.js";
import type { Database } from "../db/database.js";
import { type Page, type PageRequest, pageOf, positionOf, type TimeRange, where } from "../db/paging.js";
import { SCORE_COLUMNS, type ScoreRow, scoreOf } from "./rows.js";

export interface ScoreFilter extends TimeRange {
  rule?: string;
  status?: Status;
  source?: Score["source"];
  service?: string;
  trace_id?: string;
  conversation_id?: string;
}

export interface ScoreReader {
  /** Current scores, newest first. */
  list(filter: ScoreFilter, page: PageRequest): Promise<Page<Score>>;
  /** All of a trace's current scores, oldest first. */
  ofTrace(traceId: string): Promise<Score[]>;
  /** The scores of a conversation and of its turns, oldest first. */
  ofConversation(id: string): Promise<Score[]>;
}

type Place = Pick<ScoreRow, "id" | "filed_at">;
type Kind = Pick<ScoreRow, "rule" | "status" | "source" | "service">;

const OF_TRACE = "trace = (SELECT id FROM traces WHERE trace_id = ?)";
const OF_CONVERSATION = "trace IN (SELECT id FROM traces WHERE conversation_id = ?)";
const NEWEST_FIRST = "ORDER BY filed_at DESC, id DESC LIMIT ?";

const ofKind = (kind: Partial<Kind>) => ({
  "rule = ?": kind.rule,
  "status = ?": kind.status,
  "source = ?": kind.source,
  "service = ?": kind.service,
});

export function sqlScoreReader(database: Database): ScoreReader {
  const within = (filter: ScoreFilter, cursor: string | undefined) =>
    where(
      {
        ...ofKind(filter),
        [OF_TRACE]: filter.trace_id,
        [OF_CONVERSATION]: filter.conversation_id,
        "filed_at >= ?": filter.from,
        "filed_at < ?": filter.to,
      },
      { "(filed_at, id) < (?, ?)": positionOf(cursor) },
    );

  /** The kinds that have scores for this page, ordered by their newest one. One statement probes all their ranges. */
  async function kindsByNewest(filter: ScoreFilter, cursor: string | undefined) {
    const range = within({ from: filter.from, to: filter.to }, cursor);
    const wanted = where(ofKind(filter));
    const kinds = await database.query<Kind & { newest: number | null }>(
      `SELECT rule, status, source, service, (
         SELECT filed_at FROM scores ${range.clause} AND rule = k.rule AND status = k.status AND source = k.source
         AND service = k.service ORDER BY filed_at DESC LIMIT 1
       ) AS newest FROM score_kinds k ${wanted.clause}`,
      [...range.params, ...wanted.params],
    );
    return kinds
      .filter((kind): kind is Kind & { newest: number } => kind.newest !== null)
      .sort((a, b) => b.newest - a.newest);
  }

  /**
   * One index serves every mix of filters: each kind of score is a range in it, already in order, and the page is the
   * head of their merge. An index per filter would slow every write, and still scan for rare combinations.
   */
  async function merged(filter: ScoreFilter, { limit, cursor }: PageRequest): Promise<ScoreRow[]> {
    let head: Place[] = [];
    for (const kind of await kindsByNewest(filter, cursor)) {
      const from = head[limit]?.filed_at ?? filter.from;
      if (from !== undefined && kind.newest < from) break;
      const { clause, params } = within({ ...filter, ...kind, from }, cursor);
      const places = await database.query<Place>(`SELECT id, filed_at FROM scores ${clause} ${NEWEST_FIRST}`, [
        ...params,
        limit + 1,
      ]);
      head = [...head, ...places].sort((a, b) => b.filed_at - a.filed_at || b.id - a.id).slice(0, limit + 1);
    }
    const rows = await database.query<ScoreRow>(
      `SELECT ${SCORE_COLUMNS} FROM scores WHERE id ${database.dialect.inList} ${NEWEST_FIRST}`,
      [head.map(({ id }) => id), limit + 1],
    );
    // A score replaced between the two reads would make a full page look like the last one.
    return rows.length === head.length ? rows : merged(filter, { limit, cursor });
  }

  function direct(filter: ScoreFilter, { limit, cursor }: PageRequest): Promise<ScoreRow[]> {
    const { clause, params } = within(filter, cursor);
    return database.query<ScoreRow>(`SELECT ${SCORE_COLUMNS} FROM scores ${clause} ${NEWEST_FIRST}`, [
      ...params,
      limit + 1,
    ]);
  }

  const all = async (condition: string, id: string) =>
    (await database.query<ScoreRow>(`SELECT ${SCORE_COLUMNS} FROM scores WHERE ${condition} ORDER BY id`, [id])).map(
      scoreOf,
    );

  return {
    async list(filter, page) {
      positionOf(page.cursor);
      const few = filter.trace_id !== undefined || filter.conversation_id !== undefined;
      const rows = await (few ? direct : merged)(filter, page);
      return pageOf(rows, page.limit, (row) => [row.filed_at, row.id], scoreOf);
    },

    ofTrace: (traceId) => all(OF_TRACE, traceId),
    ofConversation: (id) => all(OF_CONVERSATION, id),
  };
}

const SCORES_PER_READ = 500;

/**
 * All the scores that match a filter, newest first, read a page at a time. The first page comes even if it is empty.
 */
export async function* scorePages(scores: ScoreReader, filter: ScoreFilter): AsyncIterable<Score[]> {
  for (let cursor: string | null | undefined; cursor !== null; await setImmediate()) {
    const page: Page<Score> = await scores.list(filter, { limit: SCORES_PER_READ, cursor });
    yield page.items;
    cursor = page.next_cursor;
  }
}
