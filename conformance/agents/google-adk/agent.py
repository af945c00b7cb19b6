import tracing  # noqa: F401

# isort: split
import os
import sys
from contextlib import aclosing

import harness
from google.adk.agents import Agent
from google.adk.agents.run_config import RunConfig, StreamingMode
from google.adk.models import Gemini
from google.adk.runners import InMemoryRunner
from google.adk.tools import AgentTool, FunctionTool
from google.adk.tools.mcp_tool import McpToolset, StdioConnectionParams
from google.adk.tools.retrieval import BaseRetrievalTool
from google.genai import types
from mcp import StdioServerParameters
from pydantic import BaseModel

MODEL = Gemini(model="gemini-2.5-flash", base_url=os.environ["HARNESS_URL"])


class Refund(BaseModel):
    refunded: bool
    refund_id: str


class PolicyRetrieval(BaseRetrievalTool):
    async def run_async(self, *, args, tool_context):
        return harness.search_policy(args["query"])


def report_to_model(tool, args, tool_context, error):
    """Without this callback, a tool's exception ends the run."""
    return {"error": str(error)}


def support_agent(name: str) -> Agent:
    billing = Agent(name="billing", model=MODEL, description="Issues refunds.", tools=[harness.issue_refund])
    options = {"tools": [harness.lookup_order, harness.issue_refund]}
    match name:
        case "retry":
            options["on_tool_error_callback"] = report_to_model
        case "handoff":
            options = {"tools": [harness.lookup_order], "sub_agents": [billing]}
        case "agent-as-tool":
            options["tools"] = [harness.lookup_order, AgentTool(billing)]
        case "approval-granted" | "approval-denied":
            options["tools"] = [harness.lookup_order, FunctionTool(harness.issue_refund, require_confirmation=True)]
        case "mcp":
            server = StdioServerParameters(command=sys.executable, args=["mcp_server.py"], env=dict(os.environ))
            options["tools"] = [McpToolset(connection_params=StdioConnectionParams(server_params=server, timeout=120))]
        case "structured-output":
            options["output_schema"] = Refund
        case "retrieval":
            options["tools"] = [PolicyRetrieval(name="search_policy", description="Search the shop's policies.")]
    return Agent(name="support", model=MODEL, instruction=harness.INSTRUCTIONS, **options)


async def run(scenario: harness.Scenario) -> None:
    runner = InMemoryRunner(support_agent(scenario.name), app_name="shop")
    ids = {"user_id": "customer", "session_id": scenario.conversation_id}
    config = RunConfig(streaming_mode=StreamingMode.SSE if scenario.stream else StreamingMode.NONE)

    async def send(part: types.Part) -> list[types.FunctionCall]:
        """Returns the requests for confirmation that the run paused on."""
        calls = []
        message = types.Content(role="user", parts=[part])
        async with aclosing(runner.run_async(**ids, new_message=message, run_config=config)) as events:
            async for event in events:
                if scenario.name == "aborted-stream" and event.partial and event.content.parts[0].text:
                    break
                calls += event.get_function_calls()
        return [call for call in calls if call.name == "adk_request_confirmation"]

    async with runner:
        await runner.session_service.create_session(app_name="shop", **ids)
        for turn in scenario.turns:
            for request in await send(types.Part(text=turn)):
                decision = {"confirmed": scenario.name == "approval-granted"}
                response = types.FunctionResponse(id=request.id, name=request.name, response=decision)
                await send(types.Part(function_response=response))


harness.run_scenarios(run)
