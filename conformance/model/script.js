// Turns the next step of a scenario's script into a reply, using the tools that the framework offers.

const SHOP_TOOLS = ["lookup_order", "issue_refund", "search_policy"];

/** Frameworks name and shape their own tools, so their required arguments are filled from the schema. */
function argumentsFor({ parameters }, agent, text) {
  const names = parameters?.required?.length ? parameters.required : Object.keys(parameters?.properties ?? {});
  return Object.fromEntries(names.map((name) => [name, /agent|coworker/i.test(name) ? agent : text]));
}

function frameworkTool(tools, pattern, agent) {
  const matching = tools.filter(({ name }) => !SHOP_TOOLS.includes(name) && pattern.test(name));
  const tool = matching.find(({ name }) => name.toLowerCase().includes(agent)) ?? matching[0];
  if (!tool) throw new Error(`No offered tool matches ${pattern}: ${tools.map(({ name }) => name).join(", ")}`);
  return tool;
}

function contentOf(step, tools) {
  if (step.handoff) {
    const tool = frameworkTool(tools, /transfer|hand_?off/i, step.handoff);
    return { calls: [{ name: tool.name, arguments: argumentsFor(tool, step.handoff, "The order needs a refund.") }] };
  }
  if (step.delegate) {
    const tool = frameworkTool(tools, new RegExp(`${step.delegate}|delegate`, "i"), step.delegate);
    return { calls: [{ name: tool.name, arguments: argumentsFor(tool, step.delegate, step.request) }] };
  }
  if (step.json) {
    const tool = tools.find(({ parameters }) => parameters?.properties?.refund_id);
    return tool ? { calls: [{ name: tool.name, arguments: step.json }] } : { text: JSON.stringify(step.json) };
  }
  // An MCP client may put its server's name in front of a tool's name.
  const offered = (name) => tools.find((tool) => tool.name.endsWith(name))?.name ?? name;
  return step.calls ? { calls: step.calls.map((call) => ({ ...call, name: offered(call.name) })) } : step;
}

/**
 * The next reply of a run: `{id, text?, calls, stalls?, usage}`. `tools` is `[{name, parameters}]`. The input tokens
 * include the cached ones and the output tokens include the reasoning; each API then reports them in its own way.
 */
export function nextReply(run, tools) {
  const { script } = run.scenario;
  if (script[run.step]?.ifOffered && !tools.some(({ name }) => name.endsWith(script[run.step].calls[0].name)))
    run.step++;
  // In a Strands swarm, the agent that handed off must end its turn before the next one starts.
  const stillHandingOff = script[run.step - 1]?.handoff && !tools.some(({ name }) => name.endsWith("issue_refund"));
  // Some frameworks ask once more, to format the answer.
  const step = stillHandingOff ? { text: "Billing takes over." } : script[Math.min(run.step++, script.length - 1)];
  const content = contentOf(step, tools);
  const id = `${run.number}x${++run.model_calls}`;
  const calls = (content.calls ?? []).map((call, index) => ({ ...call, id: `call_${id}x${index}` }));
  const usage = { input: 200 + 10 * run.model_calls, cached: 64, output: 20, reasoning: 5 };
  run.total_tokens += usage.input + usage.output;
  run.requested.push(...calls.map(({ name }) => name));
  return { id, text: content.text, stalls: content.stalls, calls, usage };
}

/** A text in the pieces in which it is streamed. */
export const piecesOf = (text) => text.match(/\S+\s*/g) ?? [];
