import { type Request, Router } from "express";
import { z } from "zod";
import type { Settings } from "../config/settings.js";
import { validate } from "../config/yaml/document.js";
import type { Hold } from "../pipeline/ingest/request-buffers.js";
import type { Service } from "../pipeline/service.js";
import { InputError } from "../util/errors.js";
import type { ValueMap } from "../util/value.js";
import { allowOnly } from "./allowed-methods.js";
import type { Authorizer } from "./auth.js";
import { readBody, writtenBody } from "./body.js";
import { rejectIfStopping } from "./errors.js";
import type { Route } from "./route.js";
import { routes } from "./routes/index.js";

const NO_QUERY = z.strictObject({});
const NO_BODY = { value: null, source: "The request" };

/** Drops empty parameters, because a form sends a blank field as an empty string. */
const queryOf = (request: Request): ValueMap =>
  Object.fromEntries(Object.entries(request.query as ValueMap).filter(([, value]) => value !== ""));

const expressPath = ({ path }: Route) => path.replaceAll(/\{(\w+)\}/g, ":$1");

async function bodyOf({ maxBytes, ifTooLarge }: Route, request: Request, limits: Settings["limits"], hold: Hold) {
  if (maxBytes === undefined || maxBytes > limits.request_bytes) return readBody(request, limits, hold);
  return readBody(request, { ...limits, request_bytes: maxBytes }, hold).catch((error: unknown) => {
    if (!(error instanceof InputError && error.code === "too_large")) throw error;
    // The usual hint, to raise the setting, would not help.
    throw new InputError("too_large", `The body is over ${maxBytes} bytes once inflated. ${ifTooLarge}`);
  });
}

export function apiRouter(service: Service, guard: Authorizer, stopping: AbortSignal): Router {
  const router = Router();
  const { limits } = service.config.settings;

  for (const route of routes) {
    const bodySchema = typeof route.body === "function" ? route.body(service) : route.body;
    router[route.method](expressPath(route), (request, response) =>
      service.buffers.during(async (hold) => {
        rejectIfStopping(stopping);
        guard(route.need ?? (route.method === "get" ? "read" : "write"), request.headers);
        const params = route.params && validate(route.params, { value: { ...request.params }, source: "The URL" });
        const query = validate(route.query ?? NO_QUERY, { value: queryOf(request), source: "The query string" });
        const written = bodySchema
          ? writtenBody(request, await bodyOf(route, request, limits, hold), route.ifTooLarge)
          : NO_BODY;
        const body = bodySchema && validate(bodySchema, written);

        const ended = new AbortController();
        const end = () => ended.abort();
        if (stopping.aborted) end();
        stopping.addEventListener("abort", end);
        response.on("close", () => {
          stopping.removeEventListener("abort", end);
          end();
        });

        const result = await route.handle({ service, params, query, body, written, response, signal: ended.signal });
        if (response.headersSent) return;
        if (result === undefined) response.status(204).end();
        else response.json(result);
      }),
    );
  }

  for (const path of new Set(routes.map(expressPath))) {
    const methods = routes.filter((route) => expressPath(route) === path).map((route) => route.method);
    router.all(path, allowOnly(methods));
  }
  return router;
}
