import mlflow

mlflow.anthropic.autolog()
mlflow.tracing.enable()  # so that a process with no MLflow span, such as an MCP server, exports too
