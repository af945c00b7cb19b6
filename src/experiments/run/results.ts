import { appendFileSync, createReadStream, existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { createInterface } from "node:readline";
import { z } from "zod";
import { STATUSES } from "../../evaluators/outcome.js";
import { InputError, messageOf } from "../../util/errors.js";
import { unreadable } from "../../util/text-files.js";
import type { CaseResult } from "../experiment.js";

const fingerprintSchema = z.object({ dataset: z.string(), task: z.string(), rules: z.string() });

/** Hashes of the inputs that produced a result. */
export type Fingerprint = z.output<typeof fingerprintSchema>;

const lineSchema = z.looseObject({
  fingerprint: fingerprintSchema,
  name: z.string(),
  repeat: z.int().min(1),
  error: z.string().nullable(),
  duration: z.number(),
  scores: z.array(z.looseObject({ rule: z.string(), status: z.enum(STATUSES) })),
});

type Line = CaseResult & { fingerprint: Fingerprint };

const keyOf = ({ dataset, task }: Fingerprint, name: string, repeat: number) => `${dataset} ${task} ${repeat} ${name}`;

/** Creates the file's folder, and then runs `write`. Throws an InputError. */
export function writing<Result>(file: string, write: () => Result): Result {
  try {
    mkdirSync(dirname(file), { recursive: true });
    return write();
  } catch (cause) {
    throw new InputError("unwritable", `Cannot write ${file}: ${messageOf(cause)}. Name another file.`, { cause });
  }
}

function parseLine(text: string): Line | undefined {
  try {
    const line: unknown = JSON.parse(text);
    return lineSchema.safeParse(line).success ? (line as Line) : undefined;
  } catch {
    return undefined;
  }
}

function whatDiffers(found: Fingerprint, wanted: readonly Fingerprint[]): string | undefined {
  if (!wanted.some(({ dataset }) => dataset === found.dataset)) return "another dataset, or another version of it";
  if (!wanted.some(({ task }) => task === found.task)) return "another task";
  return wanted.some(({ rules }) => rules === found.rules) ? undefined : "other rules";
}

async function readFinished(file: string, wanted: readonly Fingerprint[]): Promise<Map<string, Line>> {
  const refuse = (what: string) =>
    new InputError("cannot_resume", `${file} ${what}. Name another file, or drop --resume to start again.`);
  const finished = new Map<string, Line>();
  let number = 0;
  let cut: number | undefined;
  try {
    for await (const text of createInterface({ input: createReadStream(file), crlfDelay: Number.POSITIVE_INFINITY })) {
      number++;
      if (text.trim() === "") continue;
      const line = parseLine(text);
      // Only the last line may be truncated, and it must still begin like a result line.
      const wasCut = !line && '{"fingerprint":'.startsWith(text.slice(0, 15));
      if (cut !== undefined || !(line || wasCut)) throw refuse(`has no result on line ${cut ?? number}`);
      if (!line) {
        cut = number;
        continue;
      }
      const differs = whatDiffers(line.fingerprint, wanted);
      if (differs) throw refuse(`holds results of ${differs}`);
      if (line.scores.every(({ status }) => status !== "error"))
        finished.set(keyOf(line.fingerprint, line.name, line.repeat), line);
    }
  } catch (error) {
    throw error instanceof InputError ? error : unreadable(file, error);
  }
  return finished;
}

/** Results as JSON Lines, each written as it finishes. */
export class ResultsFile {
  private constructor(
    private readonly file: string,
    private readonly finished: ReadonlyMap<string, Line>,
  ) {}

  /**
   * With `resume`, keeps the runs that ended without an error, and rejects a file whose fingerprints are not in
   * `wanted`.
   */
  static async open(file: string, wanted: readonly Fingerprint[], resume: boolean): Promise<ResultsFile> {
    const resumes = resume && existsSync(file);
    const finished = resumes ? await readFinished(file, wanted) : new Map<string, Line>();
    writing(file, () => {
      // The new content goes to a temporary file first, so that a crash here loses nothing.
      const draft = resumes ? `${file}.${process.pid}.tmp` : file;
      writeFileSync(draft, "");
      for (const line of finished.values()) appendFileSync(draft, `${JSON.stringify(line)}\n`);
      if (resumes) renameSync(draft, file);
    });
    return new ResultsFile(file, finished);
  }

  recall(fingerprint: Fingerprint, name: string, repeat: number): CaseResult | undefined {
    const line = this.finished.get(keyOf(fingerprint, name, repeat));
    if (!line) return undefined;
    const { fingerprint: _, ...result } = line;
    return result;
  }

  add(fingerprint: Fingerprint, result: CaseResult): void {
    writing(this.file, () => appendFileSync(this.file, `${JSON.stringify({ fingerprint, ...result })}\n`));
  }
}
