import { apiKey } from "../api-key.js";
import { CopyButton } from "../ui/controls.js";
import { Card } from "../ui/layout.js";

export function Connect() {
  const lines = [
    `export OTEL_EXPORTER_OTLP_ENDPOINT=${new URL(".", location.href).href.replace(/\/$/, "")}`,
    "export OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf",
    "export OTEL_SERVICE_NAME=my-agent",
    ...(apiKey.get() ? ['export OTEL_EXPORTER_OTLP_HEADERS="authorization=Bearer%20<key>"'] : []),
  ].join("\n");
  return (
    <Card title="Connect an exporter" meta="Waiting for the first trace">
      <div class="card-body stack">
        <p>Set these where your agent runs, with its OpenTelemetry instrumentation switched on.</p>
        <div class="snippet">
          <pre class="grow">{lines}</pre>
          <CopyButton text={lines} label="Copy the lines" />
        </div>
        <p class="muted">
          Traces appear here as they arrive. To look around first, start the service with <code>--demo</code>.
        </p>
      </div>
    </Card>
  );
}
