import { z } from "zod";
import { literalSchema } from "../../query/input-limits.js";
import { unknownName } from "../../util/did-you-mean.js";
import { messageOf } from "../../util/errors.js";
import { evaluator } from "../evaluator.js";
import { errored } from "../outcome.js";
import { inputsOf, outcomeFrom, viewOf } from "./inputs-and-results.js";

export const remote = evaluator({
  name: "Remote",
  summary: "A service named under the config's `endpoints` returns the result.",
  firstArgument: "endpoint",
  args: ({ endpoints }) =>
    z.strictObject({
      endpoint: z
        .string()
        .transform((name, context) => {
          const service = endpoints?.get(name);
          if (service) return { name, service };
          const unknown = unknownName("endpoint", name, [...(endpoints?.keys() ?? [])]);
          const message = `${unknown} A rule must use a name from the config file's \`endpoints\`, never a URL.`;
          context.issues.push({ code: "custom", input: name, message });
          return z.NEVER;
        })
        .describe("A name under the config's `endpoints`."),
      args: z
        .record(z.string(), literalSchema)
        .default({})
        .describe("Arguments that are sent to the service unchanged."),
    }),
  compile: ({ endpoint: { name, service }, args }) => ({
    slow: true,
    run: (context) =>
      service
        .post(() => ({ ...inputsOf(context, args), trace: viewOf(context.trace) }))
        .then(
          (reply) => outcomeFrom(reply, `The endpoint "${name}"`, context.trace),
          (error) => errored(`The endpoint "${name}" failed: ${messageOf(error)}`),
        ),
  }),
});
