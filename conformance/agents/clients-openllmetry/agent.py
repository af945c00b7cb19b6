import importlib
import sys

client, tracing = sys.argv[1:]
importlib.import_module(tracing)

from contextlib import contextmanager
from functools import partial

from client_agent import Setup, run_scenarios
from client_loops import chat_loop, litellm_loop, messages_loop
from traceloop.sdk import decorators
from traceloop.sdk.tracing import set_conversation_id


@contextmanager
def conversation(conversation_id):
    set_conversation_id(conversation_id)
    yield


def agent(function):
    return decorators.agent(name=function.__name__)(function)


def tool(function):
    return decorators.tool(name=function.__name__)(function)


if client == "openai":
    from openai import OpenAI

    loop = partial(chat_loop, OpenAI())
elif client == "anthropic":
    from anthropic import Anthropic

    loop, tool = partial(messages_loop, Anthropic()), None
else:
    import litellm

    loop = partial(litellm_loop, litellm)

run_scenarios(Setup(loop, tracing, conversation, agent, tool))
