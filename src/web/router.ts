import { useEffect, useState } from "preact/hooks";

/** Values that are undefined, null or empty are left out of the URL. */
export type Params = Record<string, string | number | null | undefined>;

export function withParams(path: string, params: Params = {}): string {
  const given = Object.entries(params).flatMap(([key, value]) => ((value ?? "") === "" ? [] : [[key, String(value)]]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

/** A template tag that escapes each value: path`/rules/${name}`. */
export const path = (parts: TemplateStringsArray, ...values: string[]): string =>
  String.raw(parts, ...values.map(encodeURIComponent));

/** For a link's `href`. */
export const href = (to: string, params?: Params): string => `#${withParams(to, params)}`;

/** The trace, opened at a score's evidence. */
export const scoreHref = (score: { trace_id: string; id: string }): string =>
  href(path`/traces/${score.trace_id}`, { score: score.id });

export function navigate(to: string, { replace = false } = {}): void {
  if (!replace) return void location.assign(to);
  history.replaceState(null, "", to);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

function current() {
  const [, pathname = "", search = ""] = /^#?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { pathname: pathname || "/", query: Object.fromEntries(new URLSearchParams(search)) };
}

export function useLocation(): { pathname: string; query: Record<string, string | undefined> } {
  const [, setHash] = useState(location.hash);
  useEffect(() => {
    const update = () => setHash(location.hash);
    update();
    addEventListener("hashchange", update);
    return () => removeEventListener("hashchange", update);
  }, []);
  return current();
}

function setQuery(changes: Params, { replace = true } = {}): void {
  const { pathname, query } = current();
  navigate(href(pathname, { ...query, ...changes }), { replace });
}

/** The hash's query, and a function that merges changes into it. With `replace: false`, Back undoes the change. */
export const useQuery = () => [useLocation().query, setQuery] as const;
