"""python agent.py TRACING_MODULE MODEL"""

import importlib
import os
import sys
from contextlib import aclosing

TRACING, MODEL = sys.argv[1:]
importlib.import_module(TRACING)

import harness
from langchain.agents import create_agent
from langchain.agents.middleware import HumanInTheLoopMiddleware, ToolErrorMiddleware
from langchain.chat_models import init_chat_model
from langchain.messages import AIMessageChunk, ToolMessage
from langchain.tools import ToolRuntime, tool
from langchain_core.documents import Document
from langchain_core.retrievers import BaseRetriever
from langchain_core.tools import create_retriever_tool
from langchain_mcp_adapters.client import MultiServerMCPClient
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.graph import START, MessagesState, StateGraph
from langgraph.types import Command
from pydantic import BaseModel

model = init_chat_model(MODEL, stream_usage=True)
lookup_order = tool(harness.lookup_order)
issue_refund = tool(harness.issue_refund)


class Refund(BaseModel):
    refunded: bool
    refund_id: str


class PolicyRetriever(BaseRetriever):
    def _get_relevant_documents(self, query, *, run_manager):
        return [Document(policy["text"], id=policy["id"]) for policy in harness.search_policy(query)]


@tool
def transfer_to_billing(runtime: ToolRuntime) -> Command:
    """Hand the conversation to the billing agent."""
    reply = ToolMessage("Transferred to billing", tool_call_id=runtime.tool_call_id)
    return Command(goto="billing", update={"messages": [*runtime.state["messages"], reply]}, graph=Command.PARENT)


@tool
async def ask_billing(request: str) -> str:
    """Ask the billing agent to do something."""
    result = await billing().ainvoke({"messages": [{"role": "user", "content": request}]})
    return result["messages"][-1].text


def billing():
    return create_agent(model, [issue_refund], system_prompt="You issue refunds.", name="billing")


def support(tools=(lookup_order, issue_refund), **options):
    return create_agent(model, tools, system_prompt=harness.INSTRUCTIONS, name="support", **options)


async def agent_for(scenario):
    match scenario.name:
        case "retry":
            return support(middleware=[ToolErrorMiddleware(lambda error, request: str(error))])
        case "handoff":
            graph = StateGraph(MessagesState)
            graph.add_node("support", support([lookup_order, transfer_to_billing]), destinations=("billing",))
            graph.add_node("billing", billing())
            return graph.add_edge(START, "support").compile()
        case "agent-as-tool":
            return support([lookup_order, ask_billing])
        case "approval-granted" | "approval-denied":
            return support(middleware=[HumanInTheLoopMiddleware({"issue_refund": True})], checkpointer=InMemorySaver())
        case "several-turns":
            return support(checkpointer=InMemorySaver())
        case "mcp":
            server = {"command": sys.executable, "args": ["mcp_server.py", TRACING], "env": dict(os.environ)}
            return support(await MultiServerMCPClient({"shop": {"transport": "stdio", **server}}).get_tools())
        case "structured-output":
            return support(response_format=Refund)
        case "retrieval":
            return support([create_retriever_tool(PolicyRetriever(), "search_policy", "Search the shop's policies.")])
    return support()


async def run(scenario):
    agent = await agent_for(scenario)
    config = {"configurable": {"thread_id": scenario.conversation_id}}
    for turn in scenario.turns:
        request = {"messages": [{"role": "user", "content": turn}]}
        if scenario.stream:
            async with aclosing(agent.astream(request, config, stream_mode="messages")) as stream:
                async for message, _ in stream:
                    if scenario.name == "aborted-stream" and isinstance(message, AIMessageChunk) and message.text:
                        break
        elif "__interrupt__" in await agent.ainvoke(request, config):
            decision = "approve" if scenario.name == "approval-granted" else "reject"
            await agent.ainvoke(Command(resume={"decisions": [{"type": decision}]}), config)


harness.run_scenarios(run)
