import { InvalidArgumentError } from "commander";

/** UTC where no zone is given, as in the API. */
export function time(text: string): string {
  const [, day, clock = "T00:00", zone = "Z"] = /^(\d{4}-\d\d-\d\d)(T[\d:.]+)?(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  const date = new Date(`${day}${clock}${zone}`);
  // `Date` accepts 30 February and rolls it over into March.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day)) return date.toISOString();
  throw new InvalidArgumentError("Give a time in ISO 8601, such as 2026-03-01 or 2026-03-01T09:30:00Z.");
}
