import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Scripted(BaseHTTPRequestHandler):
    """Plays the server's `script`: (status, body) pairs, or functions that take the handler."""

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.path, self.headers, body))
        step = self.server.script.pop(0)
        if callable(step):
            return step(self)
        self.send_response(step[0])
        self.send_header("Content-Length", str(len(step[1])))
        self.end_headers()
        return self.wfile.write(step[1])

    do_GET = do_POST = answer

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as running:
        running.url, running.script, running.seen = (
            f"http://127.0.0.1:{running.server_port}",
            [],
            [],
        )
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()
