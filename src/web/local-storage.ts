type Area = "localStorage" | "sessionStorage";

/** A string that persists across reloads, if the browser allows storage. */
export function stored(area: Area, name: string) {
  const key = `spanjudge.${name}`;
  function attempt<T>(use: (storage: Storage) => T): T | undefined {
    try {
      return use(window[area]);
    } catch {
      return undefined;
    }
  }
  let value = attempt((storage) => storage.getItem(key)) ?? undefined;
  return {
    get: () => value,
    set(next: string | undefined) {
      value = next;
      attempt((storage) => (next === undefined ? storage.removeItem(key) : storage.setItem(key, next)));
    },
  };
}
