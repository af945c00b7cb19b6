import type { Response } from "express";

/** Responds with JSON that a thread has written. The parts are not copied. */
export function sendJsonBytes(response: Response, ...parts: Uint8Array[]): void {
  response.type("json").set("Content-Length", String(parts.reduce((sum, part) => sum + part.length, 0)));
  for (const part of parts) response.write(part);
  response.end();
}
