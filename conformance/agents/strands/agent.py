import os
import sys

import harness
import tracing  # noqa: F401
from mcp import StdioServerParameters, stdio_client
from pydantic import BaseModel
from strands import Agent, tool
from strands.models.anthropic import AnthropicModel
from strands.multiagent import Swarm
from strands.tools.mcp import MCPClient
from strands.vended_interventions.hitl import HumanInTheLoop

model = AnthropicModel(model_id="claude-sonnet-4-5", max_tokens=1024)
lookup_order = tool(harness.lookup_order)
issue_refund = tool(harness.issue_refund)


class Refund(BaseModel):
    refunded: bool
    refund_id: str


def agent_for(scenario):
    session = {"session.id": scenario.conversation_id}
    shared = {"model": model, "trace_attributes": session, "callback_handler": None}

    def support(tools=(lookup_order, issue_refund), **options):
        return Agent(name="support", system_prompt=harness.INSTRUCTIONS, tools=list(tools), **shared, **options)

    billing = Agent(name="billing", system_prompt="You issue refunds.", tools=[issue_refund], **shared)
    match scenario.name:
        case "handoff":
            return Swarm([support([lookup_order]), billing], trace_attributes=session)
        case "agent-as-tool":
            return support([lookup_order, billing.as_tool(name="ask_billing")])
        case "approval-granted" | "approval-denied":
            return support(interventions=[HumanInTheLoop(allowed_tools=["lookup_order"])])
        case "structured-output":
            return support(structured_output_model=Refund)
        case "retrieval":
            return support([tool(harness.search_policy)])
        case "mcp":
            server = StdioServerParameters(command=sys.executable, args=["mcp_server.py"], env=dict(os.environ))
            return support([MCPClient(lambda: stdio_client(server), startup_timeout=120)])
    return support()


async def run(scenario):
    agent = agent_for(scenario)
    for turn in scenario.turns:
        if scenario.stream:
            async for event in agent.stream_async(turn):
                if "data" in event and scenario.name == "aborted-stream":
                    agent.cancel()
            continue
        result = await agent.invoke_async(turn)
        if result.interrupts:
            answer = "yes" if scenario.name == "approval-granted" else "no"
            responses = [{"interruptId": interrupt.id, "response": answer} for interrupt in result.interrupts]
            await agent.invoke_async([{"interruptResponse": response} for response in responses])
    if scenario.name == "mcp":
        agent.cleanup()


harness.run_scenarios(run)
