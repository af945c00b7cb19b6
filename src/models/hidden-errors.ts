import { z } from "zod";

const errorSchema = z.union([
  z.looseObject({ message: z.string().min(1) }),
  z.looseObject({ code: z.int().min(400) }),
  z
    .string()
    .min(1)
    .transform((message) => ({ message, code: undefined })),
]);
const optionalError = errorSchema.optional().catch(undefined);
const bodySchema = z.object({
  error: optionalError,
  choices: z.array(z.object({ error: optionalError, finish_reason: z.unknown().optional() })).catch([]),
  usage: z.object({ total_tokens: z.int().min(0) }).catch({ total_tokens: 0 }),
});
const statusSchema = z.coerce.number().int().min(400).max(599).catch(502);

/** vLLM sends `abort`, and DeepSeek `insufficient_system_resource`, for a reply that the server gave up on. */
const FAILED = ["error", "abort", "insufficient_system_resource"];

/** Gemini puts the body in a list, and vLLM sends the error as the body. */
function unwrapped(given: unknown): unknown {
  const body: unknown = Array.isArray(given) ? given[0] : given;
  return z.object({ object: z.literal("error") }).safeParse(body).success ? { error: body } : body;
}

function errorIn(text: string): Record<string, unknown> | undefined {
  // Most replies need not be parsed twice.
  if (!FAILED.some((word) => text.includes(`"${word}"`))) return undefined;
  try {
    const { error, choices, usage } = bodySchema.parse(unwrapped(JSON.parse(text)));
    const [choice] = choices;
    const stopped = FAILED.includes(String(choice?.finish_reason))
      ? { message: "The model failed during its reply" }
      : undefined;
    const found = error ?? choice?.error ?? stopped;
    return found && { ...found, billed_tokens: usage.total_tokens };
  } catch {
    return undefined;
  }
}

/**
 * A gateway that has already sent the status 200 reports a later failure in the body. This `fetch` turns such a reply
 * into the error reply that it stands for, with the tokens that were used as `billed_tokens`.
 */
export const fetchRevealingErrors: typeof fetch = async (url, init) => {
  const response = await fetch(url, init);
  if (response.status !== 200) return response;
  const { headers } = response;
  const text = await response.text();
  const error = errorIn(text);
  return error
    ? new Response(JSON.stringify({ error }), { status: statusSchema.parse(error.code), headers })
    : new Response(text, { headers });
};

export const billedTokens = (error: unknown): number =>
  z.object({ billed_tokens: z.int().min(0) }).safeParse(error).data?.billed_tokens ?? 0;
