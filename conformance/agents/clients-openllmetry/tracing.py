import os

from traceloop.sdk import Traceloop

Traceloop.init(app_name="shop-agent", api_endpoint=os.environ["OTEL_EXPORTER_OTLP_ENDPOINT"])
