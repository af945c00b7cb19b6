"""python agent.py TRACING_MODULE"""

import importlib
import os
import sys

TRACING = sys.argv[1]
importlib.import_module(TRACING)

import harness
from agents import Agent, RunConfig, Runner, SQLiteSession, function_tool, trace
from agents.mcp import MCPServerStdio
from openinference.instrumentation import using_session
from pydantic import BaseModel

MODEL = "gpt-5-mini"
lookup_order = function_tool(harness.lookup_order)
issue_refund = function_tool(harness.issue_refund)
billing = Agent(name="billing", instructions="You issue refunds.", model=MODEL, tools=[issue_refund])


class Refund(BaseModel):
    refunded: bool
    refund_id: str


def support(tools=(lookup_order, issue_refund), **options):
    return Agent(name="support", instructions=harness.INSTRUCTIONS, model=MODEL, tools=list(tools), **options)


def agent_for(scenario):
    match scenario.name:
        case "handoff":
            return support([lookup_order], handoffs=[billing])
        case "agent-as-tool":
            return support([lookup_order, billing.as_tool("ask_billing", "Ask the billing agent to do something.")])
        case "approval-granted" | "approval-denied":
            return support([lookup_order, function_tool(harness.issue_refund, needs_approval=True)])
        case "structured-output":
            return support(output_type=Refund)
        case "retrieval":
            return support([function_tool(harness.search_policy)])
    return support()


async def converse(agent, scenario):
    options = {
        "session": SQLiteSession(scenario.conversation_id),
        "run_config": RunConfig(group_id=scenario.conversation_id),
    }
    for turn in scenario.turns:
        if scenario.stream:
            result = Runner.run_streamed(agent, turn, **options)
            async for event in result.stream_events():
                is_text = event.type == "raw_response_event" and event.data.type == "response.output_text.delta"
                if is_text and scenario.name == "aborted-stream":
                    result.cancel()
        else:
            result = await Runner.run(agent, turn, **options)
        if result.interruptions:
            state = result.to_state()
            decide = state.approve if scenario.name == "approval-granted" else state.reject
            decide(result.interruptions[0])
            # Without a trace of its own, a run that resumes in the same process is not recorded in full.
            with trace("Agent workflow", group_id=scenario.conversation_id):
                await Runner.run(agent, state, **options)


async def run(scenario):
    # OpenInference takes the conversation id from here, and OpenTelemetry's instrumentation from `group_id`.
    with using_session(scenario.conversation_id):
        if scenario.name == "mcp":
            command = {"command": sys.executable, "args": ["mcp_server.py", TRACING], "env": dict(os.environ)}
            async with MCPServerStdio(command, name="shop", client_session_timeout_seconds=120) as server:
                await converse(support([], mcp_servers=[server]), scenario)
        else:
            await converse(agent_for(scenario), scenario)


harness.run_scenarios(run)
