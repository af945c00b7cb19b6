"""Hand-made tool loops for the plain model clients, one for each API.

Each takes the client and an `Agent`, and returns a function that answers one question and remembers the earlier ones.
"""

import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from pydantic import BaseModel


class Refund(BaseModel):
    refunded: bool
    refund_id: str


@dataclass
class Agent:
    instructions: str
    # Each has a name, a description and parameters.
    tools: list[dict]
    # Takes a tool's name and arguments. Returns the text for the model, and whether that is an error.
    call_tool: Callable[[str, dict], tuple[str, bool]]
    stream: bool = False
    stop_at_first_text: bool = False
    structured: bool = False


def _read_chunks(chunks, agent: Agent) -> dict:
    text, calls = "", {}
    for chunk in chunks:
        if not chunk.choices:
            continue
        delta = chunk.choices[0].delta
        text += delta.content or ""
        if text and agent.stop_at_first_text:
            break
        for piece in delta.tool_calls or []:
            empty = {"id": piece.id, "type": "function", "function": {"name": piece.function.name, "arguments": ""}}
            calls.setdefault(piece.index, empty)["function"]["arguments"] += piece.function.arguments or ""
    return {"role": "assistant", "content": text or None} | ({"tool_calls": list(calls.values())} if calls else {})


def _chat_loop(create, parse, model: str, agent: Agent, opened=lambda stream: stream):
    messages = [{"role": "system", "content": agent.instructions}]
    # `parse` accepts only strict tools.
    strict = {"strict": True} if agent.structured else {}
    tools = [{"type": "function", "function": tool | strict} for tool in agent.tools]

    def next_message() -> dict:
        request = {"model": model, "messages": list(messages), "tools": tools}
        if agent.stream:
            stream = create(**request, stream=True, stream_options={"include_usage": True})
            with opened(stream) as chunks:
                return _read_chunks(chunks, agent)
        completion = parse(**request, response_format=Refund) if agent.structured else create(**request)
        return completion.choices[0].message.model_dump(include={"role", "content", "tool_calls"}, exclude_none=True)

    def answer(question: str) -> str:
        messages.append({"role": "user", "content": question})
        while True:
            message = next_message()
            messages.append(message)
            if not message.get("tool_calls"):
                return message["content"]
            for call in message["tool_calls"]:
                text, _ = agent.call_tool(call["function"]["name"], json.loads(call["function"]["arguments"]))
                messages.append({"role": "tool", "tool_call_id": call["id"], "content": text})

    return answer


def chat_loop(client, agent: Agent):
    return _chat_loop(client.chat.completions.create, client.chat.completions.parse, "gpt-4.1-mini", agent)


def litellm_loop(litellm, agent: Agent, model: str = "openai/gpt-4.1-mini"):
    # `with stream` would return LiteLLM's own stream, without the wrapper through which OpenInference reads it.
    return _chat_loop(litellm.completion, litellm.completion, model, agent, opened=closing)


def responses_loop(client, agent: Agent, provider_keeps_history: bool = False):
    items, previous = [], {}
    tools = [{"type": "function", **tool, "strict": agent.structured} for tool in agent.tools]

    def answer(question: str) -> str:
        items.append({"role": "user", "content": question})
        while True:
            request = {"model": "gpt-5-mini", "instructions": agent.instructions, "input": list(items), "tools": tools}
            request |= previous
            if agent.stream:
                with client.responses.create(**request, stream=True) as events:
                    for event in events:
                        if event.type == "response.output_text.delta" and agent.stop_at_first_text:
                            return event.delta
                        if event.type == "response.completed":
                            response = event.response
            elif agent.structured:
                response = client.responses.parse(**request, text_format=Refund)
            else:
                response = client.responses.create(**request)
            if provider_keeps_history:
                previous["previous_response_id"] = response.id
                items.clear()
            else:
                items.extend(response.output)
            calls = [item for item in response.output if item.type == "function_call"]
            if not calls:
                return response.output_text
            for call in calls:
                text, _ = agent.call_tool(call.name, json.loads(call.arguments))
                items.append({"type": "function_call_output", "call_id": call.call_id, "output": text})

    return answer


def messages_loop(client, agent: Agent):
    messages = []
    tools = [{"name": t["name"], "description": t["description"], "input_schema": t["parameters"]} for t in agent.tools]
    request = {"model": "claude-sonnet-4-6", "max_tokens": 1024, "system": agent.instructions, "tools": tools}

    def result_of(call) -> dict:
        text, failed = agent.call_tool(call.name, call.input)
        return {"type": "tool_result", "tool_use_id": call.id, "content": text} | ({"is_error": True} if failed else {})

    def answer(question: str) -> str:
        messages.append({"role": "user", "content": question})
        while True:
            if agent.stream:
                with client.messages.stream(**request, messages=list(messages)) as stream:
                    for text in stream.text_stream:
                        if agent.stop_at_first_text:
                            return text
                    message = stream.get_final_message()
            elif agent.structured:
                message = client.messages.parse(**request, messages=list(messages), output_format=Refund)
            else:
                message = client.messages.create(**request, messages=list(messages))
            messages.append({"role": "assistant", "content": message.content})
            if message.stop_reason != "tool_use":
                return message.content[0].text
            results = [result_of(block) for block in message.content if block.type == "tool_use"]
            messages.append({"role": "user", "content": results})

    return answer
