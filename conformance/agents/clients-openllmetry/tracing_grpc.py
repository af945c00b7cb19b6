import os

from opentelemetry.exporter.otlp.proto.grpc.trace_exporter import OTLPSpanExporter
from traceloop.sdk import Traceloop

Traceloop.init(
    app_name="shop-agent",
    api_endpoint=os.environ["OTEL_EXPORTER_OTLP_ENDPOINT"],
    exporter=OTLPSpanExporter(),
)
