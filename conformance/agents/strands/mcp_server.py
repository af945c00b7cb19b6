"""The shop's tools as an MCP server."""

import harness
import tracing  # noqa: F401
from mcp.server import MCPServer

server = MCPServer("shop")
server.tool()(harness.lookup_order)
server.tool()(harness.issue_refund)
server.run()
