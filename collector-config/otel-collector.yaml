# An OpenTelemetry Collector that copies traces and logs to Spanjudge, beside the back end you already have.
# It needs the contrib or k8s distribution (for file_storage), 0.144 or later. See docs/operate/deploy.md.

extensions:
  # Holds the queues on disk, so that they outlive a restart of the Collector.
  file_storage:
    directory: ${env:COLLECTOR_QUEUE_DIR:-/var/lib/otelcol/queue}
    create_directory: true

receivers:
  otlp:
    protocols:
      grpc:
        endpoint: ${env:COLLECTOR_HOST:-localhost}:4317
        # Spans that hold prompts are large. The defaults, 4 and 20 MiB, would reject requests that Spanjudge accepts.
        max_recv_msg_size_mib: 32
      http:
        endpoint: ${env:COLLECTOR_HOST:-localhost}:4318
        max_request_body_size: 33554432

  # What Spanjudge exports: set its export.otlp_endpoint to this port.
  otlp/spanjudge:
    protocols:
      http:
        endpoint: ${env:COLLECTOR_HOST:-localhost}:4319

processors:
  memory_limiter:
    check_interval: 1s
    limit_mib: 512
    spike_limit_mib: 128

exporters:
  # A placeholder for your current exporter.
  otlp_http/existing:
    endpoint: ${env:EXISTING_OTLP_ENDPOINT}
    # Keep these settings: Spanjudge does not send a score again once the Collector has accepted it.
    # By default the queue is in memory, and a request is dropped after five minutes of retries.
    sending_queue:
      enabled: true
      storage: file_storage
      queue_size: 10000
    retry_on_failure:
      enabled: true
      initial_interval: 1s
      max_interval: 30s
      max_elapsed_time: 0s

  otlp_http/spanjudge:
    # The exporter appends /v1/traces and /v1/logs.
    endpoint: ${env:SPANJUDGE_ENDPOINT}
    headers:
      Authorization: Bearer ${env:SPANJUDGE_API_KEY}
    compression: gzip
    timeout: 30s
    sending_queue:
      enabled: true
      storage: file_storage
      # Counted in requests.
      queue_size: 10000
      # One sender keeps the order, so that a root marked spanjudge.final does not overtake its children.
      num_consumers: 1
    retry_on_failure:
      enabled: true
      initial_interval: 1s
      max_interval: 30s
      # Never give up. Spanjudge drops repeated spans, so a retry is harmless.
      max_elapsed_time: 0s

service:
  extensions: [file_storage]
  # Do not filter out single spans before Spanjudge: a removed tool call looks like one that never ran.
  pipelines:
    traces:
      receivers: [otlp]
      processors: [memory_limiter]
      exporters: [otlp_http/existing, otlp_http/spanjudge]
    # Some instrumentations record prompts and answers as log records.
    logs:
      receivers: [otlp]
      processors: [memory_limiter]
      exporters: [otlp_http/existing, otlp_http/spanjudge]
    metrics:
      receivers: [otlp]
      processors: [memory_limiter]
      exporters: [otlp_http/existing]
    # Scores and judges' spans go to the back end only.
    logs/scores:
      receivers: [otlp/spanjudge]
      processors: [memory_limiter]
      exporters: [otlp_http/existing]
    traces/judges:
      receivers: [otlp/spanjudge]
      processors: [memory_limiter]
      exporters: [otlp_http/existing]
