import type { RequestHandler } from "express";
import { InputError } from "../util/errors.js";

/** Responds with 405. Register it for all methods of a path, after that path's own handlers. */
export function allowOnly(methods: readonly string[]): RequestHandler {
  const allowed = methods.map((method) => method.toUpperCase()).join(", ");
  return (request, response) => {
    response.set("Allow", allowed);
    throw new InputError("method_not_allowed", `${request.method} is not allowed here. Use ${allowed}.`);
  };
}
