import tracing  # noqa: F401

# isort: split
import os
import sys

import harness
from llama_index.core.agent.workflow import AgentStream, AgentWorkflow, FunctionAgent
from llama_index.core.memory import Memory
from llama_index.core.retrievers import BaseRetriever
from llama_index.core.schema import NodeWithScore, TextNode
from llama_index.core.tools import FunctionTool, RetrieverTool
from llama_index.core.workflow import Context, HumanResponseEvent, InputRequiredEvent
from llama_index.llms.anthropic import Anthropic
from llama_index.tools.mcp import BasicMCPClient, McpToolSpec
from openinference.instrumentation import using_session
from pydantic import BaseModel

llm = Anthropic(model="claude-sonnet-4-6")


class Refund(BaseModel):
    refunded: bool
    refund_id: str


class PolicyRetriever(BaseRetriever):
    def _retrieve(self, query_bundle):
        policies = harness.search_policy(query_bundle.query_str)
        return [NodeWithScore(node=TextNode(id_=policy["id"], text=policy["text"]), score=1) for policy in policies]


async def refund_if_approved(ctx: Context, order_id: str, amount: float) -> dict | str:
    """Refund an amount of an order."""
    question = InputRequiredEvent(prefix=f"Refund {amount} on order {order_id}?")
    answer = await ctx.wait_for_event(HumanResponseEvent, waiter_id="refund", waiter_event=question)
    # LlamaIndex has no refusal of its own: the tool words it.
    return harness.issue_refund(order_id, amount) if answer.response == "yes" else "Refund aborted."


async def support_agent(scenario: harness.Scenario) -> FunctionAgent | AgentWorkflow:
    def agent(name: str, prompt: str, **options) -> FunctionAgent:
        return FunctionAgent(
            name=name, description=prompt, system_prompt=prompt, llm=llm, streaming=scenario.stream, **options
        )

    billing = agent("billing", "You issue refunds.", tools=[harness.issue_refund])

    async def ask_billing(request: str) -> str:
        """Ask the billing agent to do something."""
        return str(await billing.run(user_msg=request))

    options = {"tools": [harness.lookup_order, harness.issue_refund]}
    match scenario.name:
        case "handoff":
            support = agent("support", harness.INSTRUCTIONS, tools=[harness.lookup_order], can_handoff_to=["billing"])
            return AgentWorkflow(agents=[support, billing], root_agent="support")
        case "agent-as-tool":
            options["tools"] = [harness.lookup_order, ask_billing]
        case "approval-granted" | "approval-denied":
            refund = FunctionTool.from_defaults(refund_if_approved, name="issue_refund")
            options["tools"] = [harness.lookup_order, refund]
        case "mcp":
            client = BasicMCPClient(sys.executable, args=["mcp_server.py"], env=dict(os.environ), timeout=120)
            options["tools"] = await McpToolSpec(client).to_tool_list_async()
        case "structured-output":
            options["output_cls"] = Refund
        case "retrieval":
            description = "Search the shop's policies."
            search = RetrieverTool.from_defaults(PolicyRetriever(), name="search_policy", description=description)
            options["tools"] = [search]
    return agent("support", harness.INSTRUCTIONS, **options)


async def run(scenario: harness.Scenario) -> None:
    support = await support_agent(scenario)
    memory = Memory.from_defaults(session_id=scenario.conversation_id)
    with using_session(scenario.conversation_id):
        for turn in scenario.turns:
            handler = support.run(user_msg=turn, memory=memory)
            paused = None
            async for event in handler.stream_events():
                if scenario.name == "aborted-stream" and isinstance(event, AgentStream) and event.delta:
                    await handler.cancel_run()
                    return
                if isinstance(event, InputRequiredEvent):
                    paused = handler.ctx.to_dict()
                    await handler.cancel_run()
                    break
            if paused:
                handler = support.run(ctx=Context.from_dict(support, paused))
                # A saved context leaves the memory out.
                await handler.ctx.store.set("memory", memory)
                answer = "yes" if scenario.name == "approval-granted" else "no"
                handler.ctx.send_event(HumanResponseEvent(response=answer))
            await handler


harness.run_scenarios(run)
