import { z } from "zod";
import { entryOf } from "../../config/evaluator-reference.js";
import { pageResponse } from "../response-schemas.js";
import { route } from "../route.js";
import { pageOfList, pageShape } from "./parameters.js";

export const evaluatorRoutes = [
  route({
    method: "get",
    path: "/evaluators",
    summary: "List every check with its arguments, those of plugins included",
    query: z.strictObject(pageShape),
    responseSchema: pageResponse(z.looseObject({ name: z.string() })),
    handle: async ({ service, query }) => pageOfList(service.config.evaluators.map(entryOf), query),
  }),
];
