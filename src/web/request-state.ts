/** The state of a request for data. */
export interface Loaded<T> {
  /** Kept during a refresh, and after one that failed. */
  data: T | undefined;
  error: Error | undefined;
  /** There is neither data nor an error yet. */
  loading: boolean;
  refresh(): void;
}
