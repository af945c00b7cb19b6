import importlib
import sys

client = sys.argv[1]
tracing = importlib.import_module(f"tracing_{client}")

import functools

from client_agent import Setup, run_scenarios
from client_loops import litellm_loop, messages_loop, responses_loop
from opentelemetry import trace
from opentelemetry.util.genai.handler import get_telemetry_handler


def root_span(conversation_id):
    attributes = {"gen_ai.conversation.id": conversation_id}
    return trace.get_tracer("shop").start_as_current_span("handle_request", attributes=attributes)


def workflow(conversation_id):
    return get_telemetry_handler().workflow(name="handle_request", conversation_id=conversation_id)


def agent(function):
    def traced(question):
        with get_telemetry_handler().invoke_local_agent(agent_name=function.__name__):
            return function(question)

    return traced


def tool(function):
    def traced(**arguments):
        with get_telemetry_handler().tool(function.__name__) as call:
            if call.should_capture_content:
                call.arguments = arguments
            result = function(**arguments)
            if call.should_capture_content:
                call.tool_result = result.model_dump(mode="json") if hasattr(result, "model_dump") else result
            return result

    return traced


if client == "openai":
    from openai import OpenAI

    setup = Setup(functools.partial(responses_loop, OpenAI()), tracing.__name__, root_span)
elif client == "anthropic":
    from anthropic import Anthropic

    setup = Setup(functools.partial(messages_loop, Anthropic()), tracing.__name__, workflow, agent, tool)
else:
    setup = Setup(functools.partial(litellm_loop, tracing), tracing.__name__, root_span)

run_scenarios(setup)
