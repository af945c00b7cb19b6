"""Keeps long polls short, and writes down the status of each response."""

import json
import os

import schemathesis

LONGEST_WAIT_SECONDS = 0.05


@schemathesis.hook
def before_call(ctx, case, kwargs):
    # A valid `wait` for a trace that never arrives would take up to ten minutes.
    try:
        wait = float(case.query["wait"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return
    if LONGEST_WAIT_SECONDS < wait <= 600:
        case.query["wait"] = LONGEST_WAIT_SECONDS


@schemathesis.hook
def after_call(ctx, case, response):
    with open(os.environ["RESPONSES_FILE"], "a") as file:
        print(json.dumps([case.operation.label, response.status_code]), file=file)
