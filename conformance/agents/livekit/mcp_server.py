import tracing  # noqa: F401

# isort: split
import harness
from mcp.server.mcpserver import MCPServer

server = MCPServer("shop")
server.add_tool(harness.lookup_order)
server.add_tool(harness.issue_refund)
server.run()
