"""The shop's tools as an MCP server. The first argument names the tracing module."""

import contextlib
import importlib
import sys

# The protocol owns stdout.
with contextlib.redirect_stdout(sys.stderr):
    importlib.import_module(sys.argv[1])

import harness
from mcp.server import MCPServer

server = MCPServer("shop")
server.tool()(harness.lookup_order)
server.tool()(harness.issue_refund)
server.run()
