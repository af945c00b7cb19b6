import litellm
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

provider = TracerProvider()
provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
trace.set_tracer_provider(provider)
litellm.callbacks = ["otel"]


def completion(**request):
    """Call this in place of `litellm.completion`, which records each stream in a trace of its own."""
    return litellm.completion(**request, metadata={"litellm_parent_otel_span": trace.get_current_span()})
