// Gives ids to the calls of a host that has none. An id made from the arguments would let a repeated call pass as the
// first one sent again, so each call gets its own, which an empty file carries to the process of the after-call event.
import { createHash, randomUUID } from "node:crypto";
import { lstatSync, mkdirSync, readdirSync, rmSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError } from "../../../../util/errors.js";
import { isMap, type Value } from "../../../../util/value.js";

/** A call that the host refused leaves its file behind. */
const KEPT_MS = 7 * 24 * 3600 * 1000;

function folder(): string {
  const uid = process.getuid?.();
  const path = join(tmpdir(), `spanjudge-hook-${uid ?? "calls"}`);
  mkdirSync(path, { recursive: true, mode: 0o700 });
  if (uid === undefined || lstatSync(path).uid === uid) return path;
  throw new InputError("invalid", `${path} belongs to another user. Remove it, or set TMPDIR to another folder.`);
}

const sorted = (_: string, value: Value) =>
  isMap(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

const digestOf = (call: Value): string => createHash("sha256").update(JSON.stringify(call, sorted)).digest("hex");

export function openCall(call: Value): string {
  const path = folder();
  for (const name of readdirSync(path)) if (Number.parseInt(name, 10) < Date.now() - KEPT_MS) dropCall(name);
  const id = `${Date.now()}-${randomUUID()}-${digestOf(call)}`;
  writeFileSync(join(path, id), "");
  return id;
}

export const dropCall = (id: string): void => rmSync(join(folder(), id), { force: true });

/** The id of the latest such call. An older one may be a call that the host refused. */
export function closeCall(call: Value): string | undefined {
  const [path, digest] = [folder(), digestOf(call)];
  const ids = readdirSync(path).filter((name) => name.endsWith(digest));
  for (const id of ids.sort().reverse()) {
    try {
      unlinkSync(join(path, id));
      return id;
    } catch {
      // The hook of an equal call took it first.
    }
  }
  return undefined;
}
