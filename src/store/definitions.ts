import { canonical, type Value } from "../util/value.js";
import type { Database, Sql } from "./db/database.js";
import { iso } from "./db/paging.js";
import { sqlWorkerRoster, type WorkerRoster } from "./workers.js";

export type DefinitionKind = "rule" | "transform";

/** One version of something that a user defined. */
export interface Definition {
  name: string;
  version: number;
  source: "file" | "api";
  /** Null for a deletion. */
  body: Value;
  /**
   * Other data that the definition depends on, such as a rule's transform. A change here also creates a new version.
   */
  basis: string;
  created_at: string;
}

export interface DefinitionStore {
  /**
   * Adds a version, unless it equals the latest, and returns the latest. `allow` is called first with the current
   * latest version, under a lock that holds across nodes, and may throw to reject the change.
   */
  put(
    kind: DefinitionKind,
    change: Pick<Definition, "name" | "source" | "body" | "basis">,
    allow?: (latest: Definition | undefined) => void,
  ): Promise<Definition>;
  /** The latest version of each definition that is not deleted, sorted by name. */
  current(kind: DefinitionKind): Promise<Definition[]>;
  /** Newest first, deletions included. */
  history(kind: DefinitionKind, name: string): Promise<Definition[]>;
  /** Changes whenever any definition does. Cheap enough to call before every batch. */
  revision(): Promise<number>;
  workers: WorkerRoster<Definition>;
}

type Row = Omit<Definition, "body" | "created_at"> & { body: string | null; created_at: number };

const COLUMNS = "name, version, source, body, basis, created_at";

const definitionOf = (row: Row): Definition => ({
  ...row,
  body: JSON.parse(row.body ?? "null"),
  created_at: iso(row.created_at),
});

async function historyOf(sql: Sql, kind: DefinitionKind, name: string): Promise<Definition[]> {
  const text = `SELECT ${COLUMNS} FROM definitions WHERE kind = ? AND name = ? ORDER BY version DESC`;
  return (await sql.query<Row>(text, [kind, name])).map(definitionOf);
}

export const sqlDefinitionStore = (database: Database): DefinitionStore => ({
  put: (kind, { name, source, body, basis }, allow) =>
    database.transaction(
      async (sql) => {
        const [latest] = await historyOf(sql, kind, name);
        allow?.(latest);
        if (latest?.source === source && latest.basis === basis && canonical(latest.body) === canonical(body))
          return latest;
        const row = {
          name,
          version: (latest?.version ?? 0) + 1,
          source,
          body: body === null ? null : JSON.stringify(body),
          basis,
          created_at: Date.now(),
        };
        await sql.query(`INSERT INTO definitions (kind, ${COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)`, [
          kind,
          ...Object.values(row),
        ]);
        return definitionOf(row);
      },
      { lock: "definitions" },
    ),

  async current(kind) {
    const rows = await database.query<Row>(
      `SELECT ${COLUMNS} FROM definitions d WHERE kind = ? AND body IS NOT NULL
       AND version = (SELECT max(version) FROM definitions WHERE kind = d.kind AND name = d.name) ORDER BY name`,
      [kind],
    );
    return rows.map(definitionOf);
  },

  history: (kind, name) => historyOf(database, kind, name),

  async revision() {
    const [row] = await database.query<{ n: number }>("SELECT count(*) AS n FROM definitions");
    return row?.n ?? 0;
  },

  workers: sqlWorkerRoster(database),
});
