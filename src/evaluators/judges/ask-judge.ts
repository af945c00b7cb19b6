import type { Account } from "../../models/budget.js";
import { addUsage, type ChatMessage } from "../../models/chat.js";
import { ModelError } from "../../models/errors.js";
import type { Model } from "../../models/model.js";
import type { Sampling } from "../../models/settings.js";
import type { Usage } from "../../trace/span.js";
import { inconclusive, type Outcome } from "../outcome.js";
import { outcomeOfThrow } from "../run-check.js";
import { readReply } from "./reply.js";
import { type Evidence, FENCE_NOTICE } from "./untrusted-text.js";
import { type Form, formAsSchema, formInWords, type JudgeVerdict, verdictIn } from "./verdict.js";
import { vote } from "./vote.js";

/** The model to ask, and how many samples to take. */
export interface Judge {
  model: Model;
  sampling?: Sampling;
  samples?: number;
}

type Transcript = {
  prompt: string;
  raw: string | null;
  model: string;
  usage: Usage | null;
  seconds: number;
  cached: boolean;
};

/** A verdict, or an outcome if there is none, with the transcript in both cases. */
type JudgeResult = ({ verdict: JudgeVerdict } | { outcome: Outcome }) & {
  transcript: Transcript;
  /** With several samples, the result of each. */
  samples?: { score: JudgeVerdict["score"] | null; reason: string; raw: string | null }[];
};

const ROLE =
  "You review the recorded work of an AI system. Judge only what the task asks about, on the material given. " +
  "Length and confidence earn nothing by themselves.";

const BASE64_NOTICE =
  "Where the material says that an attachment is not shown, the system had the file itself, such as an image. Do " +
  "not guess what it holds, and do not count its absence as a fault.";

export const totalUsage = (all: readonly { usage?: Usage | null }[]): Usage | null =>
  all.reduce<Usage | null>((sum, { usage }) => addUsage(sum, usage ?? null), null);

/** Picks the failure to report. An `error` takes priority over a spent budget. */
export const mostSevere = (outcomes: readonly Outcome[]): Outcome | undefined =>
  outcomes.find(({ status }) => status === "error") ?? outcomes[0];

/** Sends a task to a judge. `evidence` has fenced the task's recorded text. A model error is returned as an outcome. */
export async function askJudge(
  { model, sampling, samples = 1 }: Judge,
  { task, form, evidence }: { task: string; form: Form; evidence: Evidence },
  account: Account,
): Promise<JudgeResult> {
  const messages: ChatMessage[] = [
    { role: "system", content: [ROLE, FENCE_NOTICE, formInWords(form)].join("\n\n") },
    { role: "user", content: evidence.withAttachments.size > 0 ? `${task}\n\n${BASE64_NOTICE}` : task },
  ];
  const read = (text: string) => readReply(text, evidence.shown, (object) => verdictIn(form, object));
  const started = performance.now();
  const replies = await Promise.all(
    Array.from({ length: samples }, (_, sample) =>
      model.ask({ messages, schema: formAsSchema(form), sampling, read, sample }, account).catch((error: unknown) => {
        const { raw = null, usage = null } = error instanceof ModelError ? error.facts : {};
        return { failure: outcomeOfThrow(error), raw, usage };
      }),
    ),
  );
  const answers = replies.filter((reply) => "value" in reply);
  const failures = replies.filter((reply) => "failure" in reply);
  const verdicts = answers.map(({ value }) => value);
  const verdict = vote(form.output, verdicts, failures.length);
  const representative =
    typeof verdict === "string"
      ? (failures[0] ?? answers[0])
      : answers.find(({ value }) => value.reason === verdict.reason);

  const record = {
    transcript: {
      prompt: messages.map(({ content }) => content).join("\n\n"),
      raw: representative?.raw ?? null,
      model: answers[0]?.model ?? model.id,
      usage: totalUsage(replies),
      seconds: Math.round(performance.now() - started) / 1000,
      cached: failures.length === 0 && answers.every(({ cached }) => cached),
    },
    ...(samples > 1 && {
      samples: replies.map((reply) =>
        "value" in reply
          ? { score: reply.value.score, reason: reply.value.reason, raw: reply.raw }
          : { score: null, reason: reply.failure.reason, raw: reply.raw },
      ),
    }),
  };
  const tally = replies.map((reply) => ("value" in reply ? reply.value.score : "no answer")).join(", ");
  const withTally = (reason: string) => (samples > 1 ? `${reason.replace(/\.$/, "")} (samples: ${tally})` : reason);
  if (typeof verdict !== "string") return { ...record, verdict: { ...verdict, reason: withTally(verdict.reason) } };
  const outcome = mostSevere(failures.map(({ failure }) => failure)) ?? inconclusive("The judge's samples are tied");
  return { ...record, outcome: { ...outcome, reason: withTally(outcome.reason) } };
}
