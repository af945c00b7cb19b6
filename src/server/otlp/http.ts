import { type Request, Router } from "express";
import type { Encoding } from "../../otlp/batch.js";
import { encodeStatus } from "../../otlp/response.js";
import type { Service } from "../../pipeline/service.js";
import { InputError } from "../../util/errors.js";
import type { Authorizer } from "../auth.js";
import { discardBody, mediaTypeOf, readBody } from "../body.js";
import { forOtlp, grpcCodeOf, httpErrorOf, rejectIfStopping, setErrorHeaders } from "../errors.js";
import { ingestRequest, SIGNALS } from "./ingest.js";

const MEDIA_TYPES: Record<Encoding, string> = { protobuf: "application/x-protobuf", json: "application/json" };

function encodingOf(request: Request): Encoding | undefined {
  const type = mediaTypeOf(request);
  if (type === MEDIA_TYPES.json) return "json";
  return type === MEDIA_TYPES.protobuf || type === "application/protobuf" ? "protobuf" : undefined;
}

/** For a request that matched no route: the correct path if the request looks like an OTLP export, or else undefined. */
export function intendedOtlpPath(request: Request): string | undefined {
  const encoding = encodingOf(request);
  if (request.method !== "POST" || !encoding) return undefined;
  const signal = SIGNALS.find((name) => request.path.replace(/\/$/, "").endsWith(`/${name}`));
  return signal || encoding === "protobuf" || request.path === "/" ? `/v1/${signal ?? "traces"}` : undefined;
}

/** OTLP/HTTP. Every response, including an error, uses the request's encoding. */
export function otlpReceiver(service: Service, guard: Authorizer, stopping: AbortSignal): Router {
  const router = Router();
  const { limits } = service.config.settings;

  for (const signal of SIGNALS) {
    router.all(`/v1/${signal}`, async (request, response) => {
      const encoding = encodingOf(request);
      const send = (bytes: Uint8Array) =>
        response.setHeader("Content-Type", MEDIA_TYPES[encoding ?? "json"]).end(bytes);
      try {
        rejectIfStopping(stopping);
        guard("ingest", request.headers);
        if (request.method !== "POST") {
          response.set("Allow", "POST");
          throw new InputError("method_not_allowed", `OTLP is sent with POST. To read traces, GET /api/v1/traces.`);
        }
        if (!encoding) {
          const accepted = Object.values(MEDIA_TYPES).join(" or ");
          throw new InputError(
            "unsupported_media_type",
            `Content-Type "${mediaTypeOf(request)}" is not OTLP. Send ${accepted}.`,
          );
        }
        send(
          await ingestRequest(service, {
            signal,
            transport: "http",
            encoding,
            read: (hold) => readBody(request, limits, hold),
          }),
        );
      } catch (error) {
        const httpError = forOtlp(httpErrorOf(error, service));
        await discardBody(request, response);
        setErrorHeaders(response, httpError);
        send(encodeStatus(encoding ?? "json", grpcCodeOf(httpError), httpError.detail));
      }
    });
  }
  return router;
}
