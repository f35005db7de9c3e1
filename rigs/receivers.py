"""A webhook and a mail server on loopback."""

import contextlib
import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from rigs.support import free_port

SECRET = "s3cret-t0ken"


class Webhook(ThreadingHTTPServer):
    """`taken` holds the JSON of each request that it answered with 200."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"json://user:{SECRET}@127.0.0.1:{self.server_port}/{SECRET}"
        self.status, self.tries, self.taken = 200, 0, []
        self.headers, self.most_bytes = {}, 10**9

    def lines(self):
        """Each line that was told, without its time."""
        return [line.split(" ", 4)[4] for post in self.taken for line in post["message"].splitlines()]

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        size = int(self.headers["Content-Length"])
        post, status = json.loads(self.rfile.read(size)), self.server.status
        status = 413 if size > self.server.most_bytes else status
        self.server.tries += 1
        if status == 200:
            self.server.taken.append(post)
        self.send_response(status)
        for header in self.server.headers.items():
            self.send_header(*header)
        self.end_headers()

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def mail_server(refused=(), **options):
    """Give its URL, and the list of the e-mails that it gets. It refuses the addresses in `refused`."""
    mails = []

    class Inbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in refused:
                return "550 5.1.1 user unknown"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Inbox(), "127.0.0.1", free_port(), server_hostname="localhost", **options)
    server.start()
    try:
        yield f"mailto://127.0.0.1:{server.port}?from=t90@example.org&to=lab@example.org", mails
    finally:
        server.stop()
