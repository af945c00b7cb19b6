import litellm
from litellm.integrations.langfuse.langfuse_otel import LangfuseOtelLogger
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

provider = TracerProvider()
provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
trace.set_tracer_provider(provider)
# The callback name "langfuse_otel" would make a provider of its own, which sends only to Langfuse.
litellm.callbacks = [LangfuseOtelLogger(tracer_provider=provider)]


def completion(**request):
    """Call this in place of `litellm.completion`, which records each stream in a trace of its own."""
    return litellm.completion(**request, metadata={"litellm_parent_otel_span": trace.get_current_span()})
