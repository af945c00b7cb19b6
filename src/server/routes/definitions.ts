import { z } from "zod";
import { refuse, type Written } from "../../config/yaml/document.js";
import { utcDay } from "../../models/cache-and-spending.js";
import type { Service } from "../../pipeline/service.js";
import type { Definition, DefinitionKind } from "../../store/definitions.js";
import { isMap } from "../../util/value.js";
import { pageResponse } from "../response-schemas.js";
import { type Route, route } from "../route.js";
import { nameParams, pageOfList, pageShape } from "./parameters.js";

/** Drops read-only fields, so that a definition read from the API can be sent back as it is. The URL sets the name. */
export function asDefinition(written: Written, name?: string): Written {
  const { version, source, updated_at, error, paused, spent_today, ...definition } = isMap(written.value)
    ? written.value
    : {};
  if (name !== undefined && definition.name !== undefined && definition.name !== name) {
    refuse(written, [
      { path: ["name"], message: `The URL names "${name}". To rename it, create the new one and delete the old.` },
    ]);
  }
  return { ...written, value: name === undefined ? definition : { name, ...definition } };
}

/** Rules and transforms are listed, saved and versioned in the same manner. */
export function definitionRoutes(kind: DefinitionKind): Route[] {
  const path = `/${kind}s`;
  // The rule registry validates it, since what is valid depends on the other definitions.
  const body = z.record(z.string(), z.unknown()).describe(`A ${kind}.`);
  const responseSchema = z.looseObject({
    name: z.string(),
    version: z.int(),
    source: z.enum(["file", "api"]),
    updated_at: z.string(),
  });

  const viewOf = ({ name, version, source, body, created_at }: Definition) => ({
    name,
    ...(isMap(body) ? { ...(kind === "rule" && { enabled: true }), ...body } : { deleted: true }),
    version,
    source,
    updated_at: created_at,
  });

  async function currentViews(service: Service) {
    const { definitions, rules } = await service.rules.current();
    if (kind === "transform") return definitions.transforms.map((definition) => viewOf(definition));
    const { pauses, spending } = service.store;
    const paused = await pauses.all();
    return Promise.all(
      definitions.rules.map(async (definition) => {
        const rule = rules.find(({ name }) => name === definition.name);
        return {
          ...viewOf(definition),
          error: rule?.loadError,
          paused: paused.find((pause) => pause.rule === definition.name)?.reason,
          spent_today: rule?.check.slow ? await spending.spent(rule.name, utcDay()) : undefined,
        };
      }),
    );
  }

  return [
    route({
      method: "get",
      path,
      summary: `List the current ${kind}s`,
      query: z.strictObject(pageShape),
      responseSchema: pageResponse(responseSchema),
      handle: async ({ service, query }) => pageOfList(await currentViews(service), query),
    }),
    route({
      method: "post",
      path,
      summary: `Create a ${kind}, which applies at once`,
      body,
      defines: kind,
      statuses: [201],
      responseSchema,
      async handle({ service, written, response }) {
        const { definition } = await service.rules.save(kind, asDefinition(written), { onlyNew: true });
        response.status(201).location(`/api/v1${path}/${encodeURIComponent(definition.name)}`);
        return viewOf(definition);
      },
    }),
    route({
      method: "get",
      path: `${path}/{name}`,
      summary: `Read a ${kind}`,
      params: nameParams,
      responseSchema,
      async handle({ service, params }) {
        const view = (await currentViews(service)).find(({ name }) => name === params.name);
        if (!view) throw service.rules.catalogs[kind].missing(params.name);
        return view;
      },
    }),
    route({
      method: "put",
      path: `${path}/{name}`,
      summary: `Save a new version of a ${kind}, or create it`,
      params: nameParams,
      body,
      defines: kind,
      statuses: [200, 201],
      responseSchema,
      async handle({ service, params, written, response }) {
        service.rules.catalogs[kind].rejectIfFromFile(params.name);
        const { definition, created } = await service.rules.save(kind, asDefinition(written, params.name), {
          onlyNew: false,
        });
        response.status(created ? 201 : 200);
        return viewOf(definition);
      },
    }),
    route({
      method: "delete",
      path: `${path}/{name}`,
      summary: `Delete a ${kind}, keeping its versions and any scores`,
      params: nameParams,
      statuses: [204],
      handle: ({ service, params }) => service.rules.remove(kind, params.name),
    }),
    route({
      method: "get",
      path: `${path}/{name}/versions`,
      summary: `List a ${kind}'s versions, newest first`,
      params: nameParams,
      query: z.strictObject(pageShape),
      responseSchema: pageResponse(responseSchema),
      async handle({ service, params, query }) {
        const history = await service.rules.catalogs[kind].history(params.name);
        return pageOfList(
          history.map((definition) => viewOf(definition)),
          query,
        );
      },
    }),
  ];
}
