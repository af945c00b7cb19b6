import { allOf, useLoad } from "./api.js";
import { useQuery } from "./router.js";
import { Segmented, Select } from "./ui/controls.js";

const HOUR = 3600;
const DAY = 24 * HOUR;

const WINDOWS: { key: string; text: string; seconds?: number; bucket_seconds?: number }[] = [
  { key: "1h", text: "1h", seconds: HOUR, bucket_seconds: 120 },
  { key: "24h", text: "24h", seconds: DAY, bucket_seconds: HOUR },
  { key: "7d", text: "7d", seconds: 7 * DAY, bucket_seconds: 6 * HOUR },
  { key: "30d", text: "30d", seconds: 30 * DAY, bucket_seconds: DAY },
  { key: "all", text: "All" },
];

/** The window and service that the address names. */
export function useScope(usualWindow = "24h") {
  const [query] = useQuery();
  const named = (key: string | undefined) => WINDOWS.find((one) => one.key === key);
  const { key: window = usualWindow, seconds, bucket_seconds } = named(query.window) ?? named(usualWindow) ?? {};
  const { service } = query;
  const ago = (windows: number) =>
    seconds ? new Date(Date.now() - windows * seconds * 1000).toISOString() : undefined;
  return {
    window,
    service,
    seconds,
    bucket_seconds,
    key: `${window} ${service}`,
    /** Carries the scope to another page. */
    params: { window, service },
    /** For a request. These are functions because the window moves with the clock. */
    filter: () => ({ service, from: ago(1) }),
    filterBefore: () => ({ service, from: ago(2), to: ago(1) }),
  };
}

export type ViewScope = ReturnType<typeof useScope>;

export interface ScopedRule {
  rule: string;
  scope: ViewScope;
}

/** The options of a filter by a route's `name`s. Until they load, it offers the one in the address. */
export function useNameOptions(path: string, everything: string): [string, string][] {
  const { data = [] } = useLoad(path, (signal) => allOf<{ name: string }>(path, signal), { everySeconds: 30 });
  return [["", everything], ...data.flatMap(({ name }): [string, string][] => (name ? [[name, name]] : []))];
}

export function ScopePicker({ scope }: { scope: ViewScope }) {
  const [, setQuery] = useQuery();
  return (
    <>
      <Select
        label="Service"
        value={scope.service ?? ""}
        options={useNameOptions("/services", "All services")}
        onChange={(service) => setQuery({ service, cursor: null })}
      />
      <Segmented
        label="Time window"
        value={scope.window}
        options={WINDOWS.map(({ key, text }) => [key, text])}
        onChange={(window) => setQuery({ window, cursor: null })}
      />
    </>
  );
}
