import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import type { LocatedProblem } from "../config/yaml/document.js";
import type { Page } from "../store/db/paging.js";
import { apiKey, askForKey } from "./api-key.js";
import type { Loaded } from "./request-state.js";
import { type Params, withParams } from "./router.js";

/** A problem+json response. The status is 0 if there was no response. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    detail: string,
    readonly errors: LocatedProblem[] = [],
  ) {
    super(detail);
  }
}

interface Call {
  method?: "GET" | "POST" | "PUT" | "DELETE";
  query?: Params;
  /** Text is sent as YAML, anything else as JSON. */
  body?: unknown;
  signal?: AbortSignal;
}

const asError = (error: unknown): Error => (error instanceof Error ? error : new Error(String(error)));

async function send(path: string, call: Call): Promise<Response> {
  const { query, body, signal, method = body === undefined ? "GET" : "POST" } = call;
  const key = apiKey.get();
  const isYaml = typeof body === "string";
  const response = await fetch(withParams(`api/v1${path}`, query), {
    method,
    signal,
    cache: "no-store",
    headers: {
      ...(key && { authorization: `Bearer ${key}` }),
      ...(body !== undefined && { "content-type": isYaml ? "application/yaml" : "application/json" }),
    },
    body: isYaml ? body : JSON.stringify(body),
  }).catch(() => {
    throw new ApiError(0, "The service did not respond. Check that it is running.");
  });
  if (response.ok) return response;
  if (response.status === 401) {
    // The user may have given another key while this request was in flight.
    if (key === apiKey.get()) await askForKey();
    return send(path, call);
  }
  const problem: { detail?: string; errors?: LocatedProblem[] } = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.detail ?? `The service answered ${response.status}.`, problem.errors);
}

/** Calls a route under /api/v1: a GET, or a POST if there is a body. A 204 returns undefined. */
export async function api<T>(path: string, call: Call = {}): Promise<T> {
  const response = await send(path, call);
  return response.status === 204 ? (undefined as T) : response.json();
}

/** Every page of a list that is known to be short. */
export async function allOf<T>(path: string, signal?: AbortSignal): Promise<T[]> {
  const items: T[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: Page<T> = await api(path, { query: { limit: 1000, cursor }, signal });
    items.push(...page.items);
    cursor = page.next_cursor;
  }
  return items;
}

/** Saves a response as a file. A plain link could not carry the key. */
export async function download(path: string, query: Params, filename: string): Promise<void> {
  const url = URL.createObjectURL(await (await send(path, { query })).blob());
  Object.assign(document.createElement("a"), { href: url, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

interface Polling<T> {
  /** Reloads this long after each response, while the tab is visible. */
  everySeconds?: number | ((data: T | undefined) => number | undefined);
}

/** Loads whenever `key` changes, and never shows what was loaded for another key. A null key loads nothing. */
export function useLoad<T>(
  key: string | null,
  load: (signal: AbortSignal) => Promise<T>,
  polling: Polling<T> = {},
): Loaded<T> {
  const [answer, setAnswer] = useState<{ key: string; data?: T; error?: Error }>();
  const [round, setRound] = useState(0);
  const refresh = useCallback(() => setRound((n) => n + 1), []);
  const latest = useRef(load);
  latest.current = load;

  useEffect(() => {
    if (key === null) return;
    const stale = new AbortController();
    latest.current(stale.signal).then(
      (data) => stale.signal.aborted || setAnswer({ key, data }),
      (error) =>
        stale.signal.aborted ||
        setAnswer((last) => ({ key, data: last?.key === key ? last.data : undefined, error: asError(error) })),
    );
    return () => stale.abort();
  }, [key, round]);

  const own = answer?.key === key ? answer : undefined;
  const everySeconds =
    typeof polling.everySeconds === "function" ? polling.everySeconds(own?.data) : polling.everySeconds;
  useEffect(() => {
    if (!everySeconds || !own) return;
    const timer = setTimeout(() => {
      if (document.hidden) document.addEventListener("visibilitychange", refresh, { once: true });
      else refresh();
    }, everySeconds * 1000);
    return () => {
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", refresh);
    };
  }, [own, everySeconds, refresh]);

  return { data: own?.data, error: own?.error, loading: key !== null && !own, refresh };
}

/** GETs a route. A null path loads nothing. */
export const useApi = <T>(
  path: string | null,
  { query, ...polling }: Polling<T> & { query?: Params } = {},
): Loaded<T> => useLoad(path && withParams(path, query), (signal) => api<T>(path ?? "", { query, signal }), polling);

/** An action that the user triggers, one at a time. `run` never rejects: a failure becomes `error`. */
export function useAction() {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const running = useRef(false);
  async function run(action: () => Promise<unknown>): Promise<void> {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    const error = await action().then(() => undefined, asError);
    running.current = false;
    setState({ busy: false, error });
  }
  return { ...state, run };
}
