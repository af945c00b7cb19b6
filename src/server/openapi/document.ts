import { STATUS_CODES } from "node:http";
import type { z } from "zod";
import type { Service } from "../../pipeline/service.js";
import { packageFacts } from "../../util/package.js";
import { SIGNALS } from "../otlp/ingest.js";
import { problemResponse } from "../response-schemas.js";
import type { Route } from "../route.js";
import { routes } from "../routes/index.js";
import { Components, type JsonSchema, refTo } from "./components.js";

const OBJECT: JsonSchema = { type: "object" };
const TEXT: JsonSchema = { type: "string" };
const PROBLEM = { $ref: "#/components/responses/Problem" };
const DEFINITIONS = { rule: "Rule", transform: "Transform" };

const content = (schema: JsonSchema, ...types: string[]) => Object.fromEntries(types.map((type) => [type, { schema }]));

/** Such as `get_rules_by_name_stats`. */
const idOf = (method: string, path: string) =>
  method + path.replaceAll("{", "by_").replaceAll("}", "").replaceAll(/\W/g, "_");

function operationOf(route: Route, service: Service, components: Components) {
  const { method, path, summary, defines, statuses = [200], downloads = [] } = route;
  const operationId = idOf(method, path);
  const describe = (schema: z.ZodType, part: string) => components.describe(schema, `${operationId}.${part}`);

  function parameters(place: "path" | "query", schema: z.ZodType | undefined) {
    const { properties = {}, required = [] } = schema ? describe(schema, place) : OBJECT;
    return Object.entries(properties as Record<string, JsonSchema>).map(([name, { description, ...schema }]) => ({
      name,
      in: place,
      required: required.includes(name),
      // The router drops an empty query parameter, as if it had not been sent.
      allowEmptyValue: (place === "query" && !required.includes(name)) || undefined,
      description,
      schema,
    }));
  }

  const written = typeof route.body === "function" ? route.body(service) : route.body;
  const body = defines
    ? refTo(DEFINITIONS[defines] + (method === "put" ? "Change" : ""))
    : written && describe(written, "body");
  const responseContent = {
    ...content(route.responseSchema ? describe(route.responseSchema, "answer") : OBJECT, "application/json"),
    ...content(TEXT, ...downloads),
  };
  const successes = statuses.map((status) => [
    status,
    { description: STATUS_CODES[status], content: status === 204 ? undefined : responseContent },
  ]);
  return {
    operationId,
    summary,
    tags: [path.split("/")[1]],
    parameters: [...parameters("path", route.params), ...parameters("query", route.query)],
    requestBody: body && {
      required: defines !== undefined || !written?.safeParse({}).success,
      content: content(body, "application/json", "application/yaml"),
    },
    responses: { ...Object.fromEntries(successes), default: PROBLEM },
  };
}

const otlpContent = (json: JsonSchema) => ({ ...content(json, "application/json"), "application/x-protobuf": {} });

function otlpOperation(signal: (typeof SIGNALS)[number]) {
  const encodings = otlpContent(OBJECT);
  const requestBody =
    signal === "metrics"
      ? { description: "Accepted and dropped, without being parsed.", content: otlpContent({}) }
      : { required: true, content: encodings };
  return {
    operationId: `export_${signal}`,
    summary: `Export ${signal} by OTLP/HTTP`,
    tags: ["otlp"],
    externalDocs: { url: "https://opentelemetry.io/docs/specs/otlp/" },
    requestBody,
    responses: {
      200: { description: "Accepted. `partial_success` counts what was invalid.", content: encodings },
      default: { description: "A `google.rpc.Status`. Retry only after 503.", content: encodings },
    },
  };
}

const probe = (path: string, summary: string, responseContent: object, open: boolean) => ({
  [path]: {
    get: {
      operationId: idOf("get", path),
      summary,
      tags: ["operations"],
      security: open ? [] : undefined,
      responses: { 200: { description: "OK", content: responseContent }, default: PROBLEM },
    },
  },
});

/** The OpenAPI 3.1 description of the service, from the schemas that validate its routes. */
export function openApiOf(service: Service): object {
  const { version } = packageFacts();
  const components = new Components();
  const json = content(OBJECT, "application/json");
  const paths: Record<string, object> = {
    ...probe("/healthz", "Check whether the process is up", json, true),
    ...probe("/readyz", "Check whether the database accepts writes", json, true),
    ...probe("/metrics", "Read the Prometheus metrics", content(TEXT, "text/plain"), false),
    ...probe("/openapi.json", "Read this description", json, true),
  };
  for (const signal of service.role === "worker" ? [] : SIGNALS)
    paths[`/v1/${signal}`] = { post: otlpOperation(signal) };
  for (const route of routes) {
    const path = `/api/v1${route.path}`;
    paths[path] = { ...paths[path], [route.method]: operationOf(route, service, components) };
  }
  components.addDefinitions(service.config.evaluators);
  const problem = content(components.describe(problemResponse, "Problem"), "application/problem+json");
  return {
    openapi: "3.1.0",
    info: { title: "Spanjudge", version },
    // The same with and without a key, so that a client generated against either works with both.
    security: [{ bearer: [] }, {}],
    paths,
    components: {
      schemas: components.schemas,
      responses: { Problem: { description: "The error, as defined by RFC 9457.", content: problem } },
      securitySchemes: { bearer: { type: "http", scheme: "bearer", description: "Required if a key is set." } },
    },
  };
}
