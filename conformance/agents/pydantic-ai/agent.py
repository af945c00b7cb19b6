"""python agent.py TRACING_MODULE MODEL"""

import importlib
import os
import sys

TRACING, MODEL = sys.argv[1:]
importlib.import_module(TRACING)

import harness
from fastmcp.client.transports import StdioTransport
from pydantic import BaseModel
from pydantic_ai import (
    Agent,
    DeferredToolRequests,
    DeferredToolResults,
    InstrumentationSettings,
    ModelRetry,
    RunContext,
    Tool,
    ToolOutput,
)
from pydantic_ai.mcp import MCPToolset

os.environ["GOOGLE_GEMINI_BASE_URL"] = os.environ["HARNESS_URL"]
billing = Agent(MODEL, name="billing", instructions="You issue refunds.", tools=[harness.issue_refund])


class Refund(BaseModel):
    refunded: bool
    refund_id: str


def lookup_order(order_id: str) -> dict:
    """Look up an order by its id."""
    try:
        return harness.lookup_order(order_id)
    except RuntimeError as error:
        raise ModelRetry(str(error)) from error


async def hand_off_to_billing(context: RunContext, reason: str) -> str:
    """Hand the conversation to the billing agent."""
    # The last message holds the call of this function, which billing must not see.
    result = await billing.run(reason, message_history=context.messages[:-1])
    return result.output


async def ask_billing(context: RunContext, request: str) -> str:
    """Ask the billing agent to do something."""
    result = await billing.run(request, usage=context.usage)
    return result.output


def support(tools=(lookup_order, harness.issue_refund), **options):
    return Agent(MODEL, name="support", instructions=harness.INSTRUCTIONS, tools=tools, **options)


def agent_for(scenario):
    match scenario.name:
        case "handoff":
            # The documented hand-off is an output function: the other agent's answer ends the run.
            return support(
                [lookup_order], output_type=[str, ToolOutput(hand_off_to_billing, name="hand_off_to_billing")]
            )
        case "agent-as-tool":
            return support([lookup_order, ask_billing])
        case "approval-granted" | "approval-denied":
            tools = [lookup_order, Tool(harness.issue_refund, requires_approval=True)]
            return support(tools, output_type=[str, DeferredToolRequests])
        case "mcp":
            server = StdioTransport(sys.executable, ["mcp_server.py", TRACING], env=dict(os.environ), keep_alive=False)
            return support([], toolsets=[MCPToolset(server, init_timeout=120)])
        case "structured-output":
            return support(output_type=Refund)
        case "retrieval":
            return support([harness.search_policy])
        case "content-off":
            # No variable does this. `logfire.instrument_pydantic_ai(include_content=False)` makes the same call.
            Agent.instrument_all(InstrumentationSettings(include_content=False))
    return support()


async def run(scenario):
    agent = agent_for(scenario)
    options = {"conversation_id": scenario.conversation_id}
    for turn in scenario.turns:
        if scenario.stream:
            async with agent.run_stream(turn, **options) as stream:
                async for _ in stream.stream_text():
                    if scenario.name == "aborted-stream":
                        break
            continue
        result = await agent.run(turn, **options)
        options["message_history"] = result.all_messages()
        if isinstance(result.output, DeferredToolRequests):
            approvals = {call.tool_call_id: scenario.name == "approval-granted" for call in result.output.approvals}
            await agent.run(deferred_tool_results=DeferredToolResults(approvals=approvals), **options)


harness.run_scenarios(run)
