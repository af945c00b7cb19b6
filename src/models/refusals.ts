// What a provider's error reply is about. The status alone does not say: a 403 can be one flagged prompt, a 400 can be
// an empty balance, and a 429 can be a prompt that will never fit.
import { z } from "zod";

/** An error reply, in the same shape for every provider. */
export interface Refusal {
  status: number;
  /** The identifiers in the body, such as `insufficient_quota`. Unlike the text, they cannot quote the prompt. */
  codes: string[];
  text: string;
}

export type AccountProblem = "key" | "credit" | "model" | "access";

export type Diagnosis =
  | { about: "prompt" | "transient" }
  /** With `unsure`, the prompt could also have caused the reply. A request without the prompt shows which it was. */
  | { about: "account"; problem: AccountProblem; unsure?: true };

/** A row matches if all its conditions do. */
type Row = Diagnosis & { status?: (status: number) => boolean; code?: RegExp; text?: RegExp };

const is =
  (...statuses: number[]) =>
  (status: number) =>
    statuses.includes(status);
const isTransient = (status: number) => status >= 500 || [408, 409, 429, 498].includes(status);
const isClientError = (status: number) => status >= 400 && !isTransient(status);

/** Matches a provider's message that starts with these words, also where LiteLLM or OpenRouter has wrapped it. */
const startsWith = ({ source }: RegExp) => new RegExp(`(?:^|Exception - |"message": ?")${source}`);

/** The first row that matches decides. A reply that matches none is about the prompt. */
const TABLE: Row[] = [
  { about: "account", problem: "key", status: is(401) },
  { about: "account", problem: "key", code: /^(invalid_api_key|API_KEY_INVALID|expired_key)$/ },
  { about: "account", problem: "credit", code: /^(insufficient_quota|credit_balance_exhausted|budget_exceeded)$/ },
  {
    about: "account",
    problem: "model",
    code: /^(model_not_found|model_decommissioned|invalid_model|DeploymentNotFound)$/,
  },

  { about: "prompt", code: /^(context_length_exceeded|exceed_context_size_error|content_filter)$/ },
  // OpenRouter's moderation.
  { about: "prompt", status: is(403), text: /input was flagged/i },
  // OpenAI and Groq: the request alone is above the limit per minute, so no wait helps.
  { about: "prompt", text: startsWith(/Request too large/) },
  // llama.cpp sends this as a 500.
  { about: "prompt", text: startsWith(/input (\(\d+ tokens\) )?is too large to process/) },
  // OpenRouter has the model, but not with this request's parameters.
  { about: "prompt", status: is(404), text: /^No endpoints found that (can handle|support)/ },

  // Anthropic, Gemini and LiteLLM send these as a 400 with no code of their own, and gateways wrap their words.
  {
    about: "account",
    problem: "credit",
    unsure: true,
    status: isClientError,
    text: /credit balance is too low|reached your specified (workspace )?API usage limits|Key limit exceeded/i,
  },
  {
    about: "account",
    problem: "key",
    unsure: true,
    status: isClientError,
    text: /pass a valid API key|API key expired|Incorrect API key/i,
  },
  {
    about: "account",
    problem: "model",
    unsure: true,
    status: isClientError,
    text: /Invalid model name passed|is not a valid model ID/i,
  },
  // LiteLLM drops OpenAI's code. Gemini uses the same words for a limit per minute.
  { about: "account", problem: "credit", unsure: true, text: /OpenAIException - You exceeded your current quota/ },
  {
    about: "account",
    problem: "access",
    unsure: true,
    status: isClientError,
    text: /organization has been disabled/i,
  },

  { about: "account", problem: "model", status: is(404, 410) },
  // OpenRouter also sends a 402 for one prompt that costs more than the balance.
  { about: "account", problem: "credit", unsure: true, status: is(402) },
  // Guardrails and firewalls also send a 403, for what a prompt contains.
  { about: "account", problem: "access", unsure: true, status: is(403) },
  { about: "transient", status: isTransient },
];

export const diagnose = ({ status, codes, text }: Refusal): Diagnosis =>
  TABLE.find(
    (row) =>
      (row.status?.(status) ?? true) &&
      (!row.code || codes.some((code) => row.code?.test(code))) &&
      (row.text?.test(text) ?? true),
  ) ?? { about: "prompt" };

const optionalText = z.string().optional().catch(undefined);
const errorSchema = z.object({
  message: optionalText,
  code: optionalText,
  type: optionalText,
  // Gemini.
  details: z.array(z.object({ reason: optionalText })).catch([]),
  // OpenRouter keeps the upstream provider's words here, under the message "Provider returned error".
  metadata: z.object({ raw: optionalText }).catch({ raw: undefined }),
});

/** `error` is the body's error object, and `fallback` the text to use if that has no message. */
export function refusalOf(status: number, error: unknown, fallback: string): Refusal {
  const { data } = errorSchema.safeParse(typeof error === "string" ? { message: error } : error);
  const codes = [data?.code, data?.type, ...(data?.details ?? []).map(({ reason }) => reason)];
  return {
    status,
    codes: codes.filter((code) => code !== undefined),
    text: [data?.message || fallback, data?.metadata.raw].filter(Boolean).join(": "),
  };
}
