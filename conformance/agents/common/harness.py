"""What every Python agent shares: the loop over the scenarios, and the shop's tools."""

import asyncio
import inspect
import json
import os
import traceback
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass

INSTRUCTIONS = "You are the support agent of a shop."


@dataclass
class Scenario:
    name: str
    turns: list[str]
    stream: bool
    conversation_id: str


def _post(path: str, body: object) -> object:
    request = urllib.request.Request(os.environ["HARNESS_URL"] + path, json.dumps(body).encode())
    try:
        with urllib.request.urlopen(request) as response:
            return json.load(response)
    except urllib.error.HTTPError as error:
        raise RuntimeError(json.load(error)["error"]["message"]) from None


def lookup_order(order_id: str) -> dict:
    """Look up an order by its id."""
    order = _post("/tools/lookup_order", {"order_id": order_id})
    assert isinstance(order, dict)
    return order


def issue_refund(order_id: str, amount: float) -> dict:
    """Refund an amount of an order."""
    refund = _post("/tools/issue_refund", {"order_id": order_id, "amount": amount})
    assert isinstance(refund, dict)
    return refund


def search_policy(query: str) -> list[dict]:
    """Search the shop's policies."""
    policies = _post("/tools/search_policy", {"query": query})
    assert isinstance(policies, list)
    return policies


def run_scenarios(run: Callable[[Scenario], object]) -> None:
    """Calls `run`, which may be async, for each scenario that the harness hands out."""
    with asyncio.Runner() as runner:
        while isinstance(fields := _post("/next", {}), dict):
            try:
                result = run(Scenario(**fields))
                if inspect.iscoroutine(result):
                    runner.run(result)
            except Exception:
                _post("/error", {"error": traceback.format_exc()})
