import type { CallOutcome, Message, RetrievedDocument, SpanKind, Usage } from "../../trace/span.js";
import type { ToolCall } from "../../trace/trace.js";
import { formatCount } from "../format.js";
import { Icon } from "../ui/icon.js";
import { Notice } from "../ui/states.js";
import { refusalIn, whyStopped } from "./refusal.js";
import { Boxed, Fold, oneLine, Pairs, Some, ValueView } from "./values.js";

export const Kind = ({ kind }: { kind: SpanKind }) => <span class={`kind kind-${kind}`}>{kind}</span>;

/** Nothing for a step that succeeded. */
export function OutcomeBadge({ outcome, stopped }: { outcome: CallOutcome; stopped?: string }) {
  if (stopped !== undefined)
    return (
      <span class="badge tone-scored" title={stopped}>
        <Icon name="stopped" />
        Stopped
      </span>
    );
  if (outcome === "succeeded") return null;
  if (outcome === "paused" || outcome === "unknown")
    return <span class="badge">{outcome === "paused" ? "paused" : "outcome unknown"}</span>;
  return (
    <span class="badge tone-error">
      <Icon name="error" />
      {outcome}
    </span>
  );
}

export const StoppedNotice = ({ reason }: { reason: string | undefined }) =>
  reason === undefined ? null : (
    <Notice tone="scored" icon="stopped">
      <strong>A guard stopped this call before it ran.</strong>
      {reason && <ValueView value={reason} />}
    </Notice>
  );

function MessageHeader({ role, name, content, failed }: Message) {
  const stopped = role === "tool" ? refusalIn(content) : undefined;
  const hasBadge = failed || stopped !== undefined;
  if (!name && !hasBadge) return null;
  return (
    <div class="row">
      {name && <strong class="mono">{name}</strong>}
      {hasBadge && <OutcomeBadge outcome="failed" stopped={stopped} />}
    </div>
  );
}

export const formatUsage = (usage: Usage | null | undefined) =>
  usage && `${formatCount(usage.input_tokens)} in, ${formatCount(usage.output_tokens)} out`;

export const Chat = ({ messages }: { messages: readonly Message[] }) => (
  <div class="chat">
    <Some of={messages} keep={messages.length - 1}>
      {({ role, name, content, failed, from, attachments, tool_calls: calls = [] }, index) => (
        <div key={index} class={`message from-${role}`}>
          <span class="role">{from ?? role}</span>
          <div class="bubble">
            <MessageHeader role={role} name={name} content={content} failed={failed} />
            {(content !== "" || calls.length === 0) && <ValueView value={content} code={role === "tool"} />}
            {attachments && <span class="muted">Attached: {attachments.join(", ")}</span>}
            <Some of={calls}>
              {(call, place) => (
                <div key={place}>
                  <span class="muted">Asks for </span>
                  <strong class="mono">{call.name}</strong>
                  <ValueView value={call.arguments} code />
                </div>
              )}
            </Some>
          </div>
        </div>
      )}
    </Some>
  </div>
);

export function Documents({ documents }: { documents: readonly RetrievedDocument[] }) {
  if (documents.length === 0) return <span class="muted">Nothing was found</span>;
  return (
    <Some of={documents} step={20}>
      {({ id, score, content, metadata }, index) => (
        <div key={index} class="box">
          <div class="row muted small">
            <span class="mono grow truncate">{id ?? `Document ${index + 1}`}</span>
            {score !== undefined && <span>score {Number(score.toPrecision(3))}</span>}
          </div>
          <ValueView value={content} />
          {metadata && Object.keys(metadata).length > 0 && (
            <Fold title="Metadata">
              <Pairs of={metadata} />
            </Fold>
          )}
        </div>
      )}
    </Some>
  );
}

export const CallContent = ({ call }: { call: Partial<Pick<ToolCall, "arguments" | "result">> }) => (
  <div class="side-by-side">
    <Boxed title="Arguments" value={call.arguments} code />
    <Boxed title="Result" value={call.result} code />
  </div>
);

/** In the variables, null means "not recorded". */
export const recordedOf = (call: ToolCall) => ({
  arguments: call.arguments ?? undefined,
  result: call.result ?? undefined,
});

export const ToolCalls = ({ calls }: { calls: readonly ToolCall[] }) => (
  <div class="calls">
    <Some of={calls}>
      {(call, index) => {
        const stopped = whyStopped(call);
        return (
          <Fold
            key={index}
            title={
              <>
                <strong class="truncate">{call.name}</strong>
                <OutcomeBadge outcome={call.outcome} stopped={stopped} />
                {stopped ? (
                  <span class="muted grow truncate">{oneLine(stopped)}</span>
                ) : (
                  <span class="mono muted grow truncate">
                    {oneLine(recordedOf(call).arguments)}
                    {call.result !== null && ` → ${oneLine(call.result)}`}
                  </span>
                )}
              </>
            }
          >
            <StoppedNotice reason={stopped} />
            <CallContent call={recordedOf(call)} />
          </Fold>
        );
      }}
    </Some>
  </div>
);
