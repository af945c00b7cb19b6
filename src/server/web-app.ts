import express, { type RequestHandler } from "express";
import { packagePath } from "../util/package.js";

const BUILT = packagePath("dist/web");

/** Traces hold untrusted text. If any is ever rendered as markup, this policy blocks scripts and outside requests. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

/** The web app. Its files hold no data, so they need no key: all that it shows comes through the guarded API. */
export function webPages(): RequestHandler {
  const files = express.static(BUILT, {
    redirect: false,
    acceptRanges: false,
    cacheControl: false,
    // Both would come from a file's time, which is the same in every version of an npm package.
    etag: false,
    lastModified: false,
    setHeaders(response, file) {
      // Every file name except the HTML page's contains a content hash.
      response.setHeader("Cache-Control", file.endsWith(".html") ? "no-cache" : "public, max-age=31536000, immutable");
      response.setHeader("Content-Security-Policy", POLICY);
      response.setHeader("Referrer-Policy", "no-referrer");
    },
  });
  return (request, response, next) =>
    request.path === "/" || request.path.startsWith("/assets/") ? files(request, response, next) : next();
}
