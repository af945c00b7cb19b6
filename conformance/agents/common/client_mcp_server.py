"""The shop's tools as an MCP server, for the plain model clients. Its argument is the module that sets up tracing."""

import contextlib
import importlib
import sys

# Standard output belongs to the protocol, and some instrumentations print a greeting.
with contextlib.redirect_stdout(sys.stderr):
    importlib.import_module(sys.argv[1])

import harness
from mcp.server import MCPServer

server = MCPServer("shop", log_level="CRITICAL")
server.add_tool(harness.lookup_order)
server.add_tool(harness.issue_refund)
server.run()
