import type { z } from "zod";
import type { Model } from "../models/model.js";
import { compiledText } from "../query/input-limits.js";
import type { Toolkit } from "./evaluator.js";

const DESCRIPTION = "A name under `models`, or `name:id` for another model at that endpoint.";

/** Parses a check's `model` argument into a model. A rule can only name a model; it cannot supply a URL or a key. */
export const chatModelSchema = ({ models }: Toolkit): z.ZodType<Model> =>
  compiledText((name) => models.get(name))
    .prefault("default")
    .describe(DESCRIPTION);

export const embeddingModelSchema = ({ models }: Toolkit): z.ZodType<Model> =>
  compiledText((name) => models.get(name))
    .prefault(models.defaultForEmbeddings)
    .describe(DESCRIPTION);
