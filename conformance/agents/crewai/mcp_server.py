import harness
from openinference.instrumentation import OITracer, TraceConfig
from openinference.instrumentation.mcp import MCPInstrumentor
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor

# The client may kill this process, so spans are not batched.
provider = TracerProvider()
provider.add_span_processor(SimpleSpanProcessor(OTLPSpanExporter()))
trace.set_tracer_provider(provider)
# This only carries the trace context. The spans come from `tracer.tool`.
MCPInstrumentor().instrument()
tracer = OITracer(trace.get_tracer("shop"), TraceConfig())

from mcp.server.fastmcp import FastMCP

server = FastMCP("shop")
server.add_tool(tracer.tool(harness.lookup_order))
server.add_tool(tracer.tool(harness.issue_refund))
server.run()
