import type { Response } from "express";
import type { z } from "zod";
import type { Written } from "../config/yaml/document.js";
import type { Service } from "../pipeline/service.js";
import type { DefinitionKind } from "../store/definitions.js";
import type { Need } from "./auth.js";

/** A request, validated. */
export interface RouteRequest<Params, Query, Body> {
  service: Service;
  params: Params;
  query: Query;
  body: Body;
  /** The body as it was sent, to say where in it something is wrong. */
  written: Written;
  /** For the status and headers. A handler that writes the body itself returns nothing. */
  response: Response;
  /** Aborted when the client disconnects or the service stops. */
  signal: AbortSignal;
}

/** One operation of the API. Its schemas both validate it and describe it. */
export interface Route<Params = unknown, Query = unknown, Body = unknown> {
  method: "get" | "post" | "put" | "delete";
  /** Under /api/v1, with `{name}` for a parameter. */
  path: string;
  summary: string;
  /** By default a GET reads and anything else writes. */
  need?: Need;
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  /** A function where the schema depends on the config. */
  body?: z.ZodType<Body> | ((service: Service) => z.ZodType<Body>);
  /** A limit on the body, where it is lower than `limits.request_bytes`. */
  maxBytes?: number;
  /** The hint shown when the body holds too many values. */
  ifTooLarge?: string;
  /** The body is a definition, which the rule registry validates and the config's JSON Schema describes. */
  defines?: DefinitionKind;
  /** The success status codes. By default 200. */
  statuses?: number[];
  /** The schema of a successful JSON response. By default any object. */
  responseSchema?: z.ZodType;
  /** Response media types other than JSON. */
  downloads?: string[];
  /** Returns the JSON response body, or nothing for 204. */
  handle(call: RouteRequest<Params, Query, Body>): Promise<unknown>;
}

/** Ties the handler's types to the schemas. */
export const route = <Params, Query, Body>(definition: Route<Params, Query, Body>): Route => definition;
