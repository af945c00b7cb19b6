import { InputError } from "../../util/errors.js";
import type { Param } from "./database.js";

export interface PageRequest {
  limit: number;
  cursor?: string;
}

export interface Page<T> {
  items: T[];
  next_cursor: string | null;
}

/** From inclusive, to exclusive, in epoch milliseconds. */
export interface TimeRange {
  from?: number;
  to?: number;
}

/** Lists are sorted newest first, by time and then row id. A position stays valid when rows are added or deleted. */
export type Position = [time: number, id: number];

export function positionOf(cursor: string | undefined): Position | undefined {
  if (cursor === undefined) return undefined;
  const [, time, id] = /^(\d{1,15})-(\d{1,15})$/.exec(Buffer.from(cursor, "base64url").toString()) ?? [];
  if (time && id) return [Number(time), Number(id)];
  throw badCursor();
}

export const badCursor = () =>
  new InputError("bad_cursor", "The cursor did not come from this list. Pass `next_cursor` back unchanged.");

export const cursorAt = (position: Position): string => Buffer.from(position.join("-")).toString("base64url");

/** Builds a page. The caller reads `limit + 1` rows, and the extra row shows that there is a next page. */
export function pageOf<Row, T>(
  rows: Row[],
  limit: number,
  position: (row: Row) => Position,
  item: (row: Row) => T,
): Page<T> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    items: rows.slice(0, limit).map(item),
    next_cursor: last ? cursorAt(position(last)) : null,
  };
}

/** A WHERE clause and its parameters, from the conditions whose value is given. A tuple fills two parameters. */
export function where(
  conditions: Record<string, Param | undefined>,
  tuples: Record<string, Position | undefined> = {},
) {
  const given = <T>(entries: Record<string, T | undefined>) =>
    Object.entries(entries).filter((entry): entry is [string, T] => entry[1] !== undefined);
  const [single, paired] = [given(conditions), given(tuples)];
  return {
    clause: `WHERE ${[...single, ...paired].map(([condition]) => condition).join(" AND ") || "1 = 1"}`,
    params: [...single.map(([, value]) => value), ...paired.flatMap(([, values]) => values)],
  };
}

export const iso = (epochMs: number): string => new Date(epochMs).toISOString();
