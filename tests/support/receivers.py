"""Receivers of alerts and heartbeats on loopback: a web server and a mail server."""

import json
import socketserver
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

TOKEN = "T0ken9f3kq"


class WebReceiver(ThreadingHTTPServer):
    """Keeps what is posted to it. Paths in `refused` get a 503, and those in `silent` never an answer."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _WebHandler)
        self.address = f"127.0.0.1:{self.server_port}"
        self.posted, self.heartbeats, self.refused, self.silent = [], 0, set(), set()
        self.closing = threading.Event()

    def url(self, path="a", query=""):
        return f"json://{self.address}/{TOKEN}/{path}{query}"

    def section(self, *urls, more=""):
        return (
            f"[alerts]\nurls = {json.dumps(urls or [self.url()])}\n"
            f'heartbeat_url = "http://{self.address}/{TOKEN}/beat"\n{more}\n'
        )

    def take(self):
        """Return the alerts that have come since the last call, by path."""
        taken, self.posted = self.posted, []
        return sorted(taken, key=lambda alert: alert["path"])

    def subjects(self):
        return [alert["title"].partition(": ")[2] for alert in self.take()]


class _WebHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path, server = self.path.partition("?")[0].rpartition("/")[2], self.server
        if path in server.silent:
            server.closing.wait()
            return
        if path in server.refused:
            pass
        elif content:
            server.posted.append(json.loads(content) | {"path": path})
        else:
            server.heartbeats += 1
        self.send_response(503 if path in server.refused else 200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


class _MailHandler(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 here\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.mails.append(message_from_bytes(content, policy=policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


@contextmanager
def _serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def receiver(monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    with _serving(WebReceiver()) as server:
        yield server
        server.closing.set()


@pytest.fixture
def mail_server():
    with _serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), _MailHandler)) as server:
        server.mails = []
        yield server
