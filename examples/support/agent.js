// A support agent, instrumented by hand with the OpenTelemetry GenAI conventions.
import { context, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { complete, MODEL, scriptFor } from "./model.js";
import { TOOLS } from "./tools.js";

const INSTRUCTIONS = "You are a shop's support agent. Check the policy, and look an order up before you refund it.";

const said = (role, content) => ({ role, parts: [{ type: "text", content }] });

async function callModel(tracer, parent, script, messages) {
  const attributes = {
    "gen_ai.operation.name": "chat",
    "gen_ai.provider.name": "scripted",
    "gen_ai.request.model": MODEL,
    "gen_ai.input.messages": JSON.stringify(messages),
  };
  const span = tracer.startSpan(`chat ${MODEL}`, { kind: SpanKind.CLIENT, attributes }, parent);
  const { parts, finishReason, inputTokens, outputTokens } = await complete(script, messages);
  span.setAttributes({
    "gen_ai.output.messages": JSON.stringify([{ role: "assistant", parts, finish_reason: finishReason }]),
    "gen_ai.response.finish_reasons": [finishReason],
    "gen_ai.usage.input_tokens": inputTokens,
    "gen_ai.usage.output_tokens": outputTokens,
  });
  span.end();
  return parts;
}

async function callTool(tracer, parent, tools, call) {
  const attributes = {
    "gen_ai.operation.name": "execute_tool",
    "gen_ai.tool.name": call.name,
    "gen_ai.tool.call.id": call.id,
    "gen_ai.tool.call.arguments": JSON.stringify(call.arguments),
  };
  const span = tracer.startSpan(`execute_tool ${call.name}`, { attributes }, parent);
  let response;
  try {
    response = await tools[call.name](call.arguments);
    span.setAttribute("gen_ai.tool.call.result", JSON.stringify(response));
  } catch (error) {
    response = { error: error.message };
    span.setAttribute("error.type", error.name);
    span.setStatus({ code: SpanStatusCode.ERROR, message: error.message });
  }
  span.end();
  return { role: "tool", parts: [{ type: "tool_call_response", id: call.id, response }] };
}

/**
 * Serves one customer, as `behaviour` (a script in model.js) dictates, and returns `{traceId, answer}`.
 * With `final: false` the root does not ask to be scored at once, so the trace waits for `settle_seconds`.
 */
export async function runAgent(tracer, options = {}) {
  const { behaviour = "good", orderId = "A-1001", conversationId, userId, final = true, tools = TOOLS } = options;
  const script = scriptFor(behaviour, orderId);
  const request = said("user", script.question);
  const root = tracer.startSpan("invoke_agent support", {
    attributes: {
      "gen_ai.operation.name": "invoke_agent",
      "gen_ai.agent.name": "support",
      "gen_ai.conversation.id": conversationId,
      "gen_ai.input.messages": JSON.stringify([request]),
      "user.id": userId,
    },
  });
  const parent = trace.setSpan(context.active(), root);

  const messages = [said("system", INSTRUCTIONS), request];
  let parts = await callModel(tracer, parent, script, messages);
  while (parts[0].type === "tool_call") {
    const results = await Promise.all(parts.map((call) => callTool(tracer, parent, tools, call)));
    messages.push({ role: "assistant", parts }, ...results);
    parts = await callModel(tracer, parent, script, messages);
  }

  root.setAttribute("gen_ai.output.messages", JSON.stringify([{ role: "assistant", parts, finish_reason: "stop" }]));
  // The root ends last and so is exported last: Spanjudge need not wait for more spans.
  if (final) root.setAttribute("spanjudge.final", true);
  root.end();
  return { traceId: root.spanContext().traceId, answer: parts[0].content };
}
