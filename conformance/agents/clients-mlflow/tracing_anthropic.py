import mlflow

mlflow.anthropic.autolog()
