"""An evaluator for Spanjudge's Remote check. Usage: python3 remote.py [PORT]"""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import TypedDict


class Context(TypedDict):
    variables: dict[str, str | None]
    args: dict[str, list[str]]


def evaluate(context: Context) -> bool | dict[str, str]:
    """Fails an answer that holds one of the rule's phrases."""
    answer = context["variables"]["output"]
    if answer is None:
        return {"status": "inconclusive", "reason": "The answer was not recorded"}
    for phrase in context["args"]["phrases"]:
        if phrase.casefold() in answer.casefold():
            return {"status": "fail", "reason": f'The answer says "{phrase}"'}
    return True


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        try:
            context = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            result = evaluate(context)
        except Exception as error:
            result = {"status": "error", "reason": f"The Python evaluator raised {error!r}"}
        body = json.dumps(result).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class Server(ThreadingHTTPServer):
    # Spanjudge opens several connections at once, and the default backlog is 5.
    request_queue_size = 64


if __name__ == "__main__":
    server = Server(("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 8765), Handler)
    print(f"Listening on http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()
