import { hash } from "node:crypto";
import { InputError } from "../util/errors.js";
import { clip } from "../util/value.js";
import type { Database } from "./db/database.js";
import { iso, type Page, type PageRequest, pageOf, positionOf, where } from "./db/paging.js";
import { compress, decompress } from "./traces/compression.js";

export type Stored<Heading> = { id: string; received_at: string } & Heading;

/**
 * Stores reports as JSON, separately from traces and scores. Their types belong to a higher layer, so the caller
 * supplies them. An unknown id throws `not_found`.
 */
export interface ExperimentStore {
  /** The id is a hash of the report, so saving the same report again adds nothing. */
  save<Heading extends object>(
    heading: Heading,
    report: object,
    now: number,
  ): Promise<{ stored: Stored<Heading>; created: boolean }>;
  /** Newest first. */
  list<Heading>(page: PageRequest): Promise<Page<Stored<Heading>>>;
  get<Heading, Report>(id: string): Promise<{ stored: Stored<Heading>; report: Report }>;
  remove(id: string): Promise<void>;
}

type Row = { id: number; digest: string; received_at: number; heading: string };

const COLUMNS = "id, digest, received_at, heading";

const storedOf = <Heading>(row: Row): Stored<Heading> => ({
  id: row.digest,
  received_at: iso(row.received_at),
  ...JSON.parse(row.heading),
});

export function sqlExperimentStore(database: Database): ExperimentStore {
  async function one<Found>(statement: string, id: string): Promise<Found> {
    const [row] = await database.query<Found>(statement, [id]);
    if (row) return row;
    throw new InputError("not_found", `There is no experiment "${clip(id, 100)}". GET /api/v1/experiments lists them.`);
  }

  return {
    async save(heading, report, now) {
      const json = Buffer.from(JSON.stringify(report));
      const digest = hash("sha256", json).slice(0, 16);
      const [added] = await database.query<Row>(
        `INSERT INTO experiments (digest, received_at, heading, report) VALUES (?, ?, ?, ?)
         ON CONFLICT (digest) DO NOTHING RETURNING ${COLUMNS}`,
        [digest, now, JSON.stringify(heading), compress(json)],
      );
      const row = added ?? (await one<Row>(`SELECT ${COLUMNS} FROM experiments WHERE digest = ?`, digest));
      return { stored: storedOf(row), created: added !== undefined };
    },

    async list({ limit, cursor }) {
      const { clause, params } = where({}, { "(received_at, id) < (?, ?)": positionOf(cursor) });
      const rows = await database.query<Row>(
        `SELECT ${COLUMNS} FROM experiments ${clause} ORDER BY received_at DESC, id DESC LIMIT ?`,
        [...params, limit + 1],
      );
      return pageOf(rows, limit, (row) => [row.received_at, row.id], storedOf<never>);
    },

    async get(id) {
      const row = await one<Row & { report: Uint8Array }>("SELECT * FROM experiments WHERE digest = ?", id);
      return { stored: storedOf(row), report: JSON.parse(new TextDecoder().decode(decompress(row.report))) };
    },

    async remove(id) {
      await one("DELETE FROM experiments WHERE digest = ? RETURNING id", id);
    },
  };
}
