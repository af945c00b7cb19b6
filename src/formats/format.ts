import type { Signal } from "../otlp/batch.js";
import { InputError } from "../util/errors.js";
import type { ValueMap } from "../util/value.js";

/** One export request in a file. `place` is the file's name with the request's line or offset. */
export type FileRequest = { place: string } & ({ json: ValueMap } | { protobuf: Buffer; signal: Signal });

/** A JSON format of trace files. It only converts: the conventions in `dialects/` say what the spans mean. */
export interface JsonFormat {
  /** The format's JSON keys, in any letter case. They are used only to report a file that cannot be read. */
  keys: {
    /** Keys that other JSON rarely has. A file with one is reported as a broken trace file, and is not skipped. */
    distinctive: readonly string[];
    /** Keys that an object can begin with. They show where the next object starts after a truncated line. */
    first: readonly string[];
    /** How the error message for a file without traces names the keys that it expected. */
    expected: readonly string[];
  };
  /** One JSON object of a file as an OTLP JSON request, or undefined if the object is not in this format. */
  toOtlp(document: ValueMap): ValueMap | undefined;
}

/** The file is something else altogether, as opposed to a trace file that is broken. */
export class NotTraces extends InputError {
  constructor(
    place: string,
    readonly finding: string,
  ) {
    super(
      "not_a_trace_file",
      `${place}: ${finding}. A trace file holds OTLP (JSON or protobuf), or the JSON of Tempo or Jaeger.`,
    );
  }
}
