from openinference.instrumentation import TracerProvider
from openinference.instrumentation.litellm import LiteLLMInstrumentor
from openinference.instrumentation.mcp import MCPInstrumentor
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace.export import BatchSpanProcessor

provider = TracerProvider()
provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
trace.set_tracer_provider(provider)
LiteLLMInstrumentor().instrument()
MCPInstrumentor().instrument()  # only if you use MCP
