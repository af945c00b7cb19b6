"""The agent that every plain model client runs. A set-up supplies the loop and its instrumentation's decorators."""

import inspect
import json
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import harness
from anyio.from_thread import start_blocking_portal
from client_loops import Agent
from mcp import Client, StdioServerParameters
from mcp.types import CallToolResult

JSON_TYPES = {str: "string", float: "number"}


@dataclass
class Setup:
    loop: Callable[[Agent], Callable[[str], str]]
    # The module that sets up tracing, which the MCP server imports too.
    tracing: str
    # Surrounds one turn, and takes the conversation's id.
    conversation: Callable[[str], AbstractContextManager]
    # Decorators, which name a span after the function. Without them only the model has spans.
    agent: Callable | None = None
    tool: Callable | None = None
    positional: bool = False


def definition_of(function: Callable) -> dict:
    parameters = inspect.signature(function).parameters
    properties = {name: {"type": JSON_TYPES[parameter.annotation]} for name, parameter in parameters.items()}
    schema = {"type": "object", "properties": properties, "required": list(properties), "additionalProperties": False}
    return {"name": function.__name__, "description": function.__doc__, "parameters": schema}


@contextmanager
def mcp_tools(tracing: str):
    """The functions and definitions of the tools that a server in a second process offers."""
    server = StdioServerParameters(command=sys.executable, args=["client_mcp_server.py", tracing], env=dict(os.environ))
    # A server that imports one of these may start too slowly for the default mode, whose first request times out.
    mode = "legacy" if sys.modules.keys() & {"litellm", "mlflow"} else "auto"
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(Client(server, mode=mode)) as client:

        def function_for(tool):
            def call(**arguments):
                return portal.call(client.call_tool, tool.name, arguments)

            call.__name__ = call.__qualname__ = tool.name
            return call

        tools = portal.call(client.list_tools).tools
        definitions = [{"name": t.name, "description": t.description, "parameters": t.input_schema} for t in tools]
        yield [function_for(tool) for tool in tools], definitions


def run(setup: Setup, scenario: harness.Scenario) -> None:
    as_agent = setup.agent or (lambda function: function)
    as_tool = setup.tool or (lambda function: function)
    positional = setup.positional and scenario.name != "mcp"

    def new_loop(functions, definitions=None, instructions=harness.INSTRUCTIONS):
        tools = {function.__name__: as_tool(function) for function in functions}

        def call_tool(name: str, arguments: dict) -> tuple[str, bool]:
            # This is where an app asks a person.
            if name == "issue_refund" and scenario.name == "approval-denied":
                return "The user declined this call.", False
            try:
                result = tools[name](*arguments.values()) if positional else tools[name](**arguments)
            except Exception as error:
                return f"Error: {error}", True
            if isinstance(result, CallToolResult):
                return "\n".join(block.text for block in result.content), result.is_error
            return result if isinstance(result, str) else json.dumps(result), False

        agent = Agent(
            instructions,
            definitions or [definition_of(function) for function in functions],
            call_tool,
            stream=scenario.stream,
            stop_at_first_text=scenario.name == "aborted-stream",
            structured=scenario.name == "structured-output",
        )
        return setup.loop(agent)

    @as_agent
    def billing(question: str) -> str:
        return new_loop([harness.issue_refund], instructions="You issue refunds.")(question)

    def ask_billing(request: str) -> str:
        """Ask the billing agent to do something."""
        return billing(question=request)

    second_tool = {"agent-as-tool": ask_billing, "retrieval": harness.search_policy}
    answer = new_loop([harness.lookup_order, second_tool.get(scenario.name, harness.issue_refund)])

    @as_agent
    def support(question: str) -> str:
        if scenario.name != "mcp":
            return answer(question)
        with mcp_tools(setup.tracing) as (functions, definitions):
            return new_loop(functions, definitions)(question)

    for question in scenario.turns:
        with setup.conversation(scenario.conversation_id):
            support(question=question)


def run_scenarios(setup: Setup) -> None:
    harness.run_scenarios(lambda scenario: run(setup, scenario))
