import importlib
import sys

client = sys.argv[1]
tracing = importlib.import_module(f"tracing_{client}")

import os
import time
from contextvars import ContextVar
from functools import partial
from types import SimpleNamespace

import mlflow
from anyio.from_thread import start_blocking_portal
from client_agent import Setup, run_scenarios
from client_loops import litellm_loop, messages_loop, responses_loop

session_id = ContextVar("session_id")


def mask(span):
    span.set_inputs("[REDACTED]")
    span.set_outputs("[REDACTED]")
    # LiteLLM records a second copy of the reply.
    if span.get_attribute("raw_llm_response"):
        span.set_attribute("raw_llm_response", "[REDACTED]")


# MLflow has no variable that turns content off. That takes a span processor.
if os.environ.get("SHOP_MASK_CONTENT"):
    mlflow.tracing.configure(span_processors=[mask])


def conversation(conversation_id):
    session_id.set(conversation_id)
    return mlflow.tracing.context(session_id=conversation_id)


def agent(function):
    @mlflow.trace(name=function.__name__, span_type="AGENT")
    def traced(question):
        # MLflow leaves its own session id out of what it exports over OTLP.
        mlflow.get_current_active_span().set_attribute("session.id", session_id.get())
        return function(question)

    return traced


def async_chunks(request):
    stream = portal.call(partial(litellm.acompletion, **request))
    try:
        while chunk := portal.call(anext, stream, None):
            yield chunk
    finally:
        portal.call(stream.aclose)


def completion(**request):
    # LiteLLM records a stream of `completion` in a trace of its own, and one of `acompletion` in the turn's.
    return async_chunks(request) if request.get("stream") else litellm.completion(**request)


if client == "openai":
    from openai import OpenAI

    loop = partial(responses_loop, OpenAI(), provider_keeps_history=True)
elif client == "anthropic":
    from anthropic import Anthropic

    loop = partial(messages_loop, Anthropic())
else:
    import litellm

    loop = partial(litellm_loop, SimpleNamespace(completion=completion))

with start_blocking_portal() as portal:
    run_scenarios(Setup(loop, tracing.__name__, conversation, agent, mlflow.trace(span_type="TOOL")))
    # LiteLLM records an async call after it has returned.
    time.sleep(1)
