import mlflow

mlflow.litellm.autolog()
