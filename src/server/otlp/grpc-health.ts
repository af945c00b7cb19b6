import type { IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { DELIMITED, InvalidRecord, Reader, tagOf, VARINT } from "../../otlp/wire/protobuf.js";
import type { Service } from "../../pipeline/service.js";
import { InputError } from "../../util/errors.js";
import { badBody } from "../body-stream.js";
import { failCall, isOpen, readMessage, writeMessage } from "./grpc-call.js";

type Call = (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => Promise<void>;
/** By the call's path. */
export type HealthCalls = ReadonlyMap<string, Call>;

const [SERVING, NOT_SERVING, SERVICE_UNKNOWN] = [1, 2, 3];
const NOT_FOUND = 5;
const WATCH_EVERY_MS = 1000;
// These calls need no key, so they get little room.
const MAX_REQUEST_BYTES = 1024;
const MAX_WATCHES = 1024;

function serviceNameIn(request: Buffer): string {
  const reader = new Reader(request);
  let name = "";
  try {
    while (reader.at < request.length) {
      const tag = reader.varint();
      if (tag === tagOf(1, DELIMITED)) name = reader.text(request.length);
      else reader.skip(tag, request.length);
    }
  } catch (error) {
    throw error instanceof InvalidRecord ? badBody("it is not a HealthCheckRequest") : error;
  }
  return name;
}

const replyWith = (status: number) => Uint8Array.of(tagOf(1, VARINT), status);

/** `grpc.health.v1.Health`. The server as a whole, whose name is empty, and each of `names` report what `/readyz` does. */
export function healthCalls(service: Service, names: readonly string[], stopping: AbortSignal): HealthCalls {
  const limits = { ...service.config.settings.limits, request_bytes: MAX_REQUEST_BYTES };
  let watches = 0;

  async function readName(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<string> {
    const request = await readMessage(stream, headers, limits, () => {}).catch((error: unknown) => {
      if (!(error instanceof InputError && error.code === "too_large")) throw error;
      throw new InputError(
        "too_large",
        `A health check may have ${MAX_REQUEST_BYTES} bytes. Send only a service name.`,
      );
    });
    stream.resume();
    return serviceNameIn(request);
  }

  async function statusOf(name: string): Promise<number> {
    if (name !== "" && !names.includes(name)) return SERVICE_UNKNOWN;
    if (stopping.aborted) return NOT_SERVING;
    return service.ingest.checkWritable().then(
      () => SERVING,
      () => NOT_SERVING,
    );
  }

  const check: Call = async (stream, headers) => {
    const status = await statusOf(await readName(stream, headers));
    if (status === SERVICE_UNKNOWN)
      return failCall(stream, NOT_FOUND, `There is no such service. Leave the name empty, or give ${names[0]}.`);
    writeMessage(stream, replyWith(status));
    stream.end();
  };

  async function sendChanges(stream: ServerHttp2Stream, name: string): Promise<void> {
    for (let sent: number | undefined; isOpen(stream); ) {
      const isLast = stopping.aborted;
      const status = await statusOf(name);
      if (status !== sent) writeMessage(stream, replyWith(status));
      sent = status;
      // An open watch would delay the shutdown.
      if (isLast) return void stream.end();
      await sleep(WATCH_EVERY_MS, undefined, { signal: stopping }).catch(() => {});
    }
  }

  const watch: Call = async (stream, headers) => {
    const name = await readName(stream, headers);
    if (watches >= MAX_WATCHES)
      throw new InputError("overloaded", `${MAX_WATCHES} health watches are open. Try again, or call Check.`);
    watches++;
    await sendChanges(stream, name).finally(() => watches--);
  };

  return new Map([
    ["/grpc.health.v1.Health/Check", check],
    ["/grpc.health.v1.Health/Watch", watch],
  ]);
}
