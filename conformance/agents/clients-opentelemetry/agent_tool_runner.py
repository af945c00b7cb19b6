"""The Anthropic client's own tool loop, with no instrumentation but the one that is built in."""

import tracing_builtin  # isort: skip

from contextlib import closing, contextmanager

from anthropic import Anthropic, beta_tool
from anthropic.lib.tools import ToolError
from client_agent import Setup, run_scenarios
from client_loops import Agent, Refund
from opentelemetry import trace

client = Anthropic()


@contextmanager
def conversation(conversation_id):
    global client
    client = client.with_options(open_telemetry={**client.open_telemetry, "conversation_id": conversation_id})
    # `generate_tool_call_response` runs tools outside the runner's span. This keeps them in the turn's trace.
    with trace.get_tracer("shop").start_as_current_span("handle_request"):
        yield


def runner_loop(agent: Agent):
    def tool_for(tool: dict):
        def call(**arguments):
            text, failed = agent.call_tool(tool["name"], arguments)
            if failed:
                raise ToolError(text)
            return text

        return beta_tool(call, name=tool["name"], description=tool["description"], input_schema=tool["parameters"])

    messages = []
    tools = [tool_for(tool) for tool in agent.tools]
    request = {"model": "claude-sonnet-4-6", "max_tokens": 1024, "system": agent.instructions, "tools": tools}
    if agent.structured:
        request["output_format"] = Refund

    def answer(question: str) -> str:
        messages.append({"role": "user", "content": question})
        runner = client.beta.messages.tool_runner(**request, messages=list(messages), stream=agent.stream)
        with closing(runner):
            for reply in runner:
                if agent.stream:
                    for text in reply.text_stream:
                        if agent.stop_at_first_text:
                            return text
                    reply = reply.get_final_message()
                messages.append({"role": "assistant", "content": reply.content})
                if results := runner.generate_tool_call_response():
                    messages.append(results)
        return reply.content[0].text

    return answer


run_scenarios(Setup(runner_loop, tracing_builtin.__name__, conversation))
