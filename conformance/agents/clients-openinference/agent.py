import importlib
import sys

client = sys.argv[1]
tracing = importlib.import_module(f"tracing_{client}")

from functools import partial

from client_agent import Setup, run_scenarios
from client_loops import litellm_loop, messages_loop, responses_loop
from openinference.instrumentation import using_session

tracer = tracing.provider.get_tracer("shop")
tool = tracer.tool

if client == "openai":
    from openai import OpenAI

    loop = partial(responses_loop, OpenAI())
elif client == "anthropic":
    from anthropic import Anthropic

    loop = partial(messages_loop, Anthropic())
else:
    import litellm

    loop, tool = partial(litellm_loop, litellm, model="anthropic/claude-sonnet-4-6"), None

run_scenarios(Setup(loop, tracing.__name__, using_session, tracer.agent, tool))
