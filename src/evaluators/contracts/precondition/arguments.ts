import { z } from "zod";
import { compiledText, oneOrList } from "../../../query/input-limits.js";
import { querySchema } from "../../../query/schema.js";
import type { Query } from "../../../query/types.js";
import { unknownName } from "../../../util/did-you-mean.js";
import { compileExpression } from "../../custom/expression/compile.js";
import type { Enforcement } from "../../evaluator.js";
import { enforcementOf } from "../common/enforcement.js";
import { sameSchema } from "../order/same.js";
import { GUARD_LACKS } from "./values.js";

const BUILT_IN = ["call", "now", "user"];
const KINDS = ["latest", "first", "all"] as const;
const MAX_NAMES = 20;

const givenSchema = z
  .strictObject({
    latest: querySchema.optional().describe("The name is the latest earlier call that matches and succeeded."),
    first: querySchema.optional().describe("The name is the first such call."),
    all: querySchema.optional().describe("The name is the list of all such calls, oldest first."),
    same: sameSchema,
    optional: z.boolean().default(false).describe("With no such call, the name is null and the call does not fail."),
  })
  .refine((given) => KINDS.filter((kind) => given[kind]).length === 1, "Give one of `latest`, `first` and `all`.")
  .refine(({ all, optional }) => !(all && optional), "`all` may always be an empty list. Remove `optional`.");

export const schema = z
  .strictObject({
    call: querySchema.describe("The calls that are checked."),
    given: z.record(z.string(), givenSchema).default({}).describe("Names for earlier calls, which `holds` can read."),
    holds: oneOrList(z.string().max(10_000).pipe(compiledText(compileExpression))).describe(
      "A CEL condition, or a list of them, over `call`, `now`, `user` and the names in `given`.",
    ),
  })
  .superRefine(
    ({ given, holds }, context) => {
      const refuse = (path: string[], message: string) => context.addIssue({ code: "custom", path, message });
      const names = Object.keys(given);
      if (names.length > MAX_NAMES) refuse(["given"], `A check has at most ${MAX_NAMES} names. Split it in two.`);
      for (const name of names)
        if (BUILT_IN.includes(name) || !/^[a-z]\w*$/i.test(name))
          refuse(["given", name], "Use a name of letters, digits and `_`, other than `call`, `now` and `user`.");
      const known = [...BUILT_IN, ...names];
      for (const name of new Set(holds.flatMap(({ variables }) => variables)))
        if (!known.includes(name)) refuse(["holds"], unknownName("variable", name, known));
    },
    { when: ({ issues }) => issues.length === 0 },
  );

export type Args = z.output<typeof schema>;

export interface Given extends Pick<z.output<typeof givenSchema>, "same" | "optional"> {
  name: string;
  kind: (typeof KINDS)[number];
  query: Query;
}

export const givensOf = ({ given }: Args): Given[] =>
  Object.entries(given).flatMap(([name, { same, optional, ...queries }]) =>
    KINDS.flatMap((kind) => (queries[kind] ? { name, kind, query: queries[kind], same, optional } : [])),
  );

function fieldObstacle([name, key]: readonly [string, string]): string | undefined {
  if (!GUARD_LACKS[name === "call" ? "proposed" : "earlier"].includes(key) || name === "user") return undefined;
  return GUARD_LACKS.earlier.includes(key)
    ? `a guard does not know the \`${key}\` of \`${name}\``
    : `\`call.${key}\` is not known before the call has run`;
}

export function enforcementFor({ call, holds }: Args, givens: readonly Given[]): Enforcement {
  const { obstacle } = enforcementOf({
    proposed: [call, ...givens.flatMap(({ same }) => same.then)],
    earlier: givens.flatMap(({ query, same }) => [query, ...same.first]),
  });
  return {
    obstacle: obstacle ?? holds.flatMap(({ fields }) => fields.map(fieldObstacle)).find(Boolean),
    needsUser: holds.some(({ variables }) => variables.includes("user")),
  };
}
