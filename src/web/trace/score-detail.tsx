import type { Score } from "../../rules/score.js";
import type { Usage } from "../../trace/span.js";
import type { Value, ValueMap } from "../../util/value.js";
import { formatDuration, plural } from "../format.js";
import { Icon } from "../ui/icon.js";
import { Notice } from "../ui/states.js";
import { formatUsage } from "./content.js";
import { isJudged } from "./use-scored-trace.js";
import { Boxed, Facts, Fold, oneLine, Pairs, Part, Some, ValueView } from "./values.js";

/** A user's own evaluator may put anything under the keys that a judge uses. */
const isMap = (value: Value | undefined): value is ValueMap =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const mapsIn = (value: Value | undefined) => (Array.isArray(value) ? value.filter(isMap) : []);
const isUsage = (value: Value | undefined): value is Usage =>
  isMap(value) && typeof value.input_tokens === "number" && typeof value.output_tokens === "number";

function Answers({ title, answers, measure }: { title: string; answers: ValueMap[]; measure: string }) {
  if (answers.length === 0) return null;
  return (
    <Part title={title}>
      <Some of={answers} step={25}>
        {(answer, index) => (
          <Fold key={index} title={`${index + 1}. ${oneLine(answer[measure] ?? "None")}: ${oneLine(answer.reason)}`}>
            <Boxed title="Reply" value={answer.raw ?? undefined} code />
          </Fold>
        )}
      </Some>
    </Part>
  );
}

function Judgement({ details }: { details: ValueMap }) {
  const { model, usage, seconds, cached, score, prompt, raw, variables } = details;
  const claims = mapsIn(details.claims);
  const cut = mapsIn(details.cut).map(({ name, characters }) => `${name} (${plural(Number(characters), "character")})`);
  return (
    <>
      <Facts
        of={{
          Model: oneLine(model),
          Tokens: isUsage(usage) && formatUsage(usage),
          Time: cached ? "from the cache" : typeof seconds === "number" && formatDuration(seconds),
          Answer: oneLine(score),
        }}
      />
      {cut.length > 0 && <Notice tone="inconclusive">The judge saw only part of: {cut.join(", ")}.</Notice>}
      {claims.length > 0 && (
        <Part title="Claims">
          <Some of={claims}>
            {({ claim, supported }, index) => (
              <div key={index} class="claim">
                <span class={`badge tone-${supported ? "pass" : "fail"}`}>
                  <Icon name={supported ? "pass" : "fail"} />
                  {supported ? "supported" : "unsupported"}
                </span>
                <ValueView value={claim} />
              </div>
            )}
          </Some>
        </Part>
      )}
      <Answers title="Samples" answers={mapsIn(details.samples)} measure="score" />
      <Answers title="Grades of the documents" answers={mapsIn(details.documents)} measure="grade" />
      <div class="side-by-side">
        <Boxed title="Prompt" value={prompt} code />
        <Boxed title="Reply" value={raw ?? "The model gave no reply."} code={raw !== null} />
      </div>
      {isMap(variables) && (
        <Fold title="Variables used">
          <Pairs of={variables} />
        </Fold>
      )}
    </>
  );
}

export const ScoreDetail = ({ score }: { score: Score }) => (
  <div key={score.id} class="stack">
    {isJudged(score) ? <Judgement details={score.details} /> : <Pairs of={score.details} />}
  </div>
);
