from openinference.instrumentation.mcp import MCPInstrumentor

# Carries the trace context to an MCP server. It must come before CrewAI is imported.
MCPInstrumentor().instrument()

import tracing  # noqa: F401

# isort: split
import os

import harness
from crewai import Agent, Crew, Task
from crewai.hooks import register_before_tool_call_hook, unregister_before_tool_call_hook
from crewai.mcp import MCPServerStdio
from crewai.tools import tool
from crewai.types.streaming import StreamChunkType
from openinference.instrumentation import using_session
from pydantic import BaseModel

lookup_order = tool(harness.lookup_order)
issue_refund = tool(harness.issue_refund)
# CrewAI's own knowledge search first has the model rewrite the query, which the script has no reply for.
search_policy = tool(harness.search_policy)


class Refund(BaseModel):
    refunded: bool
    refund_id: str


def agent(role: str, backstory: str, **options) -> Agent:
    return Agent(role=role, goal="Help the customer.", backstory=backstory, llm="openai/gpt-4.1-mini", **options)


def crew_for(scenario: harness.Scenario) -> Crew:
    options, coworkers = {"tools": [lookup_order, issue_refund]}, []
    match scenario.name:
        case "agent-as-tool":
            options = {"tools": [lookup_order], "allow_delegation": True}
            coworkers = [agent("billing", "You issue refunds.", tools=[issue_refund])]
        case "mcp":
            options = {"mcps": [MCPServerStdio(command="python", args=["mcp_server.py"], env=dict(os.environ))]}
        case "retrieval":
            options = {"tools": [search_policy]}
    support = agent("support", harness.INSTRUCTIONS, **options)
    output = Refund if scenario.name == "structured-output" else None
    task = Task(description="{request}", expected_output="A short reply.", agent=support, output_pydantic=output)
    return Crew(agents=[support, *coworkers], tasks=[task], stream=scenario.stream)


def chat(turns: list[str]) -> None:
    """A crew keeps no history, but a lone agent takes the messages so far."""
    support = agent("support", harness.INSTRUCTIONS, tools=[lookup_order, issue_refund])
    messages = []
    for turn in turns:
        messages.append({"role": "user", "content": turn})
        messages.append({"role": "assistant", "content": support.kickoff(messages).raw})


def run(scenario: harness.Scenario) -> None:
    def ask_a_person(context) -> bool | None:
        """CrewAI's approval gate waits inside the run. False blocks the call."""
        return False if context.tool_name == "issue_refund" and scenario.name == "approval-denied" else None

    with using_session(scenario.conversation_id):
        if scenario.name == "several-turns":
            return chat(scenario.turns)
        if scenario.name.startswith("approval"):
            register_before_tool_call_hook(ask_a_person)
        output = crew_for(scenario).kickoff(inputs={"request": scenario.turns[0]})
        unregister_before_tool_call_hook(ask_a_person)
        if scenario.stream:
            for chunk in output:
                if scenario.name == "aborted-stream" and chunk.chunk_type == StreamChunkType.TEXT and chunk.content:
                    output.close()
                    break


harness.run_scenarios(run)
