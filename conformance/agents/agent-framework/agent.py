import tracing  # noqa: F401

# isort: split
import os
import sys

import harness
from agent_framework import Agent, ContextProvider, MCPStdioTool, Message, tool
from agent_framework.observability import get_tracer
from agent_framework.openai import OpenAIChatClient
from agent_framework.orchestrations import HandoffBuilder
from pydantic import BaseModel

MODEL = "gpt-5-mini"


class Refund(BaseModel):
    refunded: bool
    refund_id: str


class Policies(ContextProvider):
    async def before_run(self, *, agent, session, context, state):
        policies = harness.search_policy(context.input_messages[-1].text)
        context.extend_messages(self, [Message("user", ["\n\n".join(policy["text"] for policy in policies)])])


def turn_span(scenario: harness.Scenario):
    """The framework records only an id that the model's provider gave, and not its own session's."""
    return get_tracer().start_as_current_span("turn", attributes={"gen_ai.conversation.id": scenario.conversation_id})


def billing_agent(**options) -> Agent:
    client = OpenAIChatClient(model=MODEL)
    return Agent(client, "You issue refunds.", name="billing", tools=[harness.issue_refund], **options)


def support_agent(name: str) -> Agent:
    options = {"tools": [harness.lookup_order, harness.issue_refund]}
    match name:
        case "handoff":
            options = {"tools": [harness.lookup_order], "require_per_service_call_history_persistence": True}
        case "agent-as-tool":
            options["tools"] = [harness.lookup_order, billing_agent().as_tool(name="ask_billing")]
        case "approval-granted" | "approval-denied":
            options["tools"] = [harness.lookup_order, tool(harness.issue_refund, approval_mode="always_require")]
        case "mcp":
            options["tools"] = MCPStdioTool("shop", sys.executable, args=["mcp_server.py"], env=dict(os.environ))
        case "structured-output":
            options["default_options"] = {"response_format": Refund}
        case "retrieval":
            options = {"context_providers": [Policies("policies")]}
    client = OpenAIChatClient(model=MODEL)
    return Agent(client, harness.INSTRUCTIONS, name="support", **options)


async def run(scenario: harness.Scenario) -> None:
    async with support_agent(scenario.name) as support:
        if scenario.name == "handoff":
            billing = billing_agent(require_per_service_call_history_persistence=True)
            workflow = HandoffBuilder(participants=[support, billing]).with_start_agent(support).build()
            with turn_span(scenario):
                await workflow.run(scenario.turns[0])
            return

        session = support.create_session(session_id=scenario.conversation_id)
        for turn in scenario.turns:
            with turn_span(scenario):
                if scenario.stream:
                    async for update in support.run(turn, session=session, stream=True):
                        if scenario.name == "aborted-stream" and update.text:
                            break
                    continue
                response = await support.run(turn, session=session)
            for request in response.user_input_requests:
                decision = request.to_function_approval_response(scenario.name == "approval-granted")
                with turn_span(scenario):
                    await support.run(Message("user", [decision]), session=session)


harness.run_scenarios(run)
