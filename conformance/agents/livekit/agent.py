import tracing

# isort: split
import asyncio
import os
import sys
from contextlib import aclosing

import harness
from livekit.agents import Agent, AgentSession, RunContext, function_tool, mcp
from livekit.agents.telemetry import set_tracer_provider
from livekit.plugins import openai
from pydantic import BaseModel


@function_tool
async def lookup_order(order_id: str) -> dict:
    """Look up an order by its id."""
    return await asyncio.to_thread(harness.lookup_order, order_id)


@function_tool
async def issue_refund(order_id: str, amount: float) -> dict:
    """Refund an amount of an order."""
    return await asyncio.to_thread(harness.issue_refund, order_id, amount)


@function_tool
async def search_policy(query: str) -> list[dict]:
    """Search the shop's policies."""
    return await asyncio.to_thread(harness.search_policy, query)


class Billing(Agent):
    async def on_enter(self) -> None:
        await self.session.generate_reply()


@function_tool
async def transfer_to_billing(context: RunContext) -> Agent:
    """Hand the customer over to billing."""
    history = context.session.current_agent.chat_ctx.copy(exclude_instructions=True)
    return Billing(id="billing", instructions="You issue refunds.", tools=[issue_refund], chat_ctx=history)


class Refund(BaseModel):
    refunded: bool
    refund_id: str


class Support(Agent):
    def __init__(self, scenario: harness.Scenario) -> None:
        self.scenario = scenario
        tools = [lookup_order, issue_refund]
        match scenario.name:
            case "handoff":
                tools = [lookup_order, transfer_to_billing]
            case "mcp":
                server = mcp.MCPServerStdio(
                    sys.executable, ["mcp_server.py"], env=dict(os.environ), client_session_timeout_seconds=120
                )
                tools = [mcp.MCPToolset(id="shop", mcp_server=server)]
            case "retrieval":
                tools = [search_policy]
        super().__init__(id="support", instructions=harness.INSTRUCTIONS, tools=tools)

    async def llm_node(self, chat_ctx, tools, model_settings):
        if self.scenario.name == "structured-output":
            stream = self.session.llm.chat(chat_ctx=chat_ctx, tools=tools, response_format=Refund)
        else:
            stream = Agent.default.llm_node(self, chat_ctx, tools, model_settings)
        async with aclosing(stream):
            async for chunk in stream:
                yield chunk

    async def transcription_node(self, text, model_settings):
        async for piece in text:
            yield piece
            if self.scenario.name == "aborted-stream":
                self.session.interrupt()


async def run(scenario: harness.Scenario) -> None:
    # There is no room here, whose id LiveKit would record.
    set_tracer_provider(tracing.provider, metadata={"gen_ai.conversation.id": scenario.conversation_id})
    text_only = {"vad": None, "turn_handling": {"turn_detection": "manual"}}
    async with openai.LLM(model="gpt-4.1-mini") as llm, AgentSession(llm=llm, **text_only) as session:
        await session.start(Support(scenario))
        for turn in scenario.turns:
            await session.run(user_input=turn)


async def run_apart(scenario: harness.Scenario) -> None:
    """A session leaves its span current, so each gets a task of its own, as LiveKit's jobs do."""
    await asyncio.create_task(run(scenario))


harness.run_scenarios(run_apart)
