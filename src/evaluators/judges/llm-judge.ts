import type { ValueMap } from "../../util/value.js";
import { type CheckContext, evaluator } from "../evaluator.js";
import { limitFanOut } from "../fan-out.js";
import { inconclusive, type Outcome } from "../outcome.js";
import { type JudgeArguments, judgeArguments, outputOf } from "./arguments.js";
import { askJudge, type Judge } from "./ask-judge.js";
import { attachmentNotices } from "./chat-turn.js";
import { judgeDocuments } from "./documents.js";
import { contextGap, type Material, sectionsOf, type Wanted } from "./prompt-sections.js";
import { taskOf } from "./templates.js";
import { stepsOf } from "./trace-steps.js";
import { Evidence } from "./untrusted-text.js";
import { type Form, measure, type Output } from "./verdict.js";

const RUBRIC_TASKS: Record<Output["kind"], string> = {
  boolean: "Decide whether the material below meets the rubric. The score is true if it does, and false if not.",
  scale: "Rate the material below by the rubric. Unless the rubric says otherwise, a higher score is better.",
  choices: "Choose the label that fits the material below best, by the rubric.",
};

function wantedBy(args: JudgeArguments): Wanted {
  const included = (["input", "expected_output", "context"] as const).filter((name) => args[`include_${name}`]);
  // A rubric about behaviour can be judged from the steps, even if the run produced no answer.
  const response: Material[] = args.rubric === undefined ? [] : ["output"];
  const outputIsOptional = args.include_trace && args.of === undefined;
  return {
    needs: [...(args.template?.needs ?? []), ...included, ...(outputIsOptional ? [] : response)],
    optional: args.template?.optional ?? response,
    of: args.of ?? "output",
    steps: args.include_trace || args.template?.steps === true,
  };
}

function instructionsOf(args: JudgeArguments, { output }: Form, context: CheckContext, evidence: Evidence): string {
  if (args.prompt) return args.prompt(context, evidence);
  if (args.template) return taskOf(args.template, args.with ?? {});
  return `${RUBRIC_TASKS[output.kind]}\n\nThe rubric:\n${args.rubric}`;
}

async function judgeOnce(args: JudgeArguments, judge: Judge, context: CheckContext): Promise<Outcome> {
  const { template } = args;
  const form = {
    output: outputOf(args),
    cites: args.include_trace || template?.steps,
    claims: template?.by === "claim",
  };
  const evidence = new Evidence(args.max_characters);
  const parts = [instructionsOf(args, form, context, evidence), ...sectionsOf(context, wantedBy(args), evidence)];
  const steps = form.cites ? stepsOf(context.trace, context.span, evidence) : undefined;
  const task = [...parts, ...(steps ? [steps.text] : []), ...attachmentNotices(context)].join("\n\n");

  const result = await askJudge(judge, { task, form, evidence }, context.account);
  const details: ValueMap = { variables: evidence.variables, ...result.transcript };
  if (result.samples) details.samples = result.samples;
  if (evidence.cut.length > 0) details.cut = evidence.cut;
  if ("outcome" in result) return { ...result.outcome, details: { ...result.outcome.details, ...details } };

  const { score, reason, claims } = result.verdict;
  details.score = score;
  if (claims.length > 0) details.claims = claims;
  const measured = measure(form.output, score);
  const cited = steps?.resolve(result.verdict.cited) ?? [];
  const { threshold } = context;
  const isNegative =
    threshold !== undefined && measured.value !== null
      ? measured.value < threshold
      : measured.status === "fail" || (measured.status === "scored" && (measured.value ?? 1) < 1);
  const gap = (form.claims && contextGap(context, evidence)) || (cited.length === 0 && steps?.gap);
  if (isNegative && gap)
    return inconclusive(
      `The judge found a problem, but may have lacked evidence, as ${gap}. It said: ${reason}`,
      [],
      details,
    );

  const answering = steps || args.of ? undefined : context.trace.answeringCall;
  const subject = context.span ?? (isNegative && "output" in evidence.variables ? answering : undefined);
  return { ...measured, reason, spans: cited.length > 0 || !subject ? cited : [subject], details };
}

export const llmJudge = evaluator({
  name: "LLMJudge",
  summary: "A model judges the trace using a rubric, your own prompt or a built-in template.",
  firstArgument: "rubric",
  args: judgeArguments,
  compile(args) {
    const judge = { model: args.model, sampling: args.model_settings, samples: args.samples };
    const grader = { ...judge, with: args.with, maxCharacters: args.max_characters };
    return {
      slow: true,
      async run(context) {
        limitFanOut(context);
        return args.template?.by === "document" ? judgeDocuments(grader, context) : judgeOnce(args, judge, context);
      },
    };
  },
});
