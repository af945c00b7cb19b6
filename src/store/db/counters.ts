import type { Sql } from "./database.js";

const SLOTS = 16;

export async function addToCounter(sql: Sql, name: string, n: number): Promise<void> {
  if (n === 0) return;
  await sql.query(
    "INSERT INTO counters (name, slot, n) VALUES (?, ?, ?) ON CONFLICT (name, slot) DO UPDATE SET n = counters.n + excluded.n",
    [name, Math.floor(Math.random() * SLOTS), n],
  );
}

export async function readCounter(sql: Sql, name: string): Promise<number> {
  const [row] = await sql.query<{ n: number | null }>("SELECT sum(n) AS n FROM counters WHERE name = ?", [name]);
  return row?.n ?? 0;
}
