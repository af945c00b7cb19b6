import { z } from "zod";
import { pseudonymKeyOf } from "../../pipeline/ingest/pseudonyms.js";
import { pseudonymOfDigest } from "../../util/pseudonym.js";
import { route } from "../route.js";

export const pseudonymRoutes = [
  route({
    method: "post",
    path: "/pseudonyms",
    summary: "Get the pseudonyms of conversation and user ids, to redact traces before sending them",
    need: "ingest",
    body: z.strictObject({
      sha256: z
        .array(z.string().regex(/^[\da-f]{64}$/, "Give 64 lower-case hex digits."))
        .max(1000)
        .describe("The SHA-256 digest of each id."),
    }),
    responseSchema: z.object({ pseudonyms: z.array(z.string()) }),
    async handle({ service, body }) {
      const key = await pseudonymKeyOf(service.store);
      return { pseudonyms: body.sha256.map((digest) => pseudonymOfDigest(key, digest)) };
    },
  }),
];
