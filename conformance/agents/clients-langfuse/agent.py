import importlib
import sys

client = sys.argv[1]
tracing = importlib.import_module(f"tracing_{client}")

import os
from functools import partial

from client_agent import Setup, run_scenarios
from client_loops import chat_loop, litellm_loop, messages_loop
from langfuse import Langfuse, observe, propagate_attributes

# No variable hides what Langfuse's OpenAI client records. That takes a mask.
if os.environ.get("SHOP_MASK_CONTENT"):
    Langfuse(mask=lambda data, **_: "[REDACTED]")


def conversation(conversation_id):
    return propagate_attributes(session_id=conversation_id)


if client == "openai":
    loop = partial(chat_loop, tracing.client)
elif client == "anthropic":
    from anthropic import Anthropic

    loop = partial(messages_loop, Anthropic())
else:
    loop = partial(litellm_loop, tracing)

agent, tool = observe(as_type="agent"), observe(as_type="tool")
run_scenarios(Setup(loop, tracing.__name__, conversation, agent, tool, positional=client == "anthropic"))
