"""A stand-in for the guarded application: it greets whoever the proxy says is there.

Usage: python hello.py HOST PORT
"""

import html
import sys
from http.cookies import SimpleCookie
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Upstream</title>
<link rel="icon" href="data:,"><h1>Hello, {name}</h1><p>Cookies received: {cookies}</p>
<p><a href="/account">Your account</a></p>"""


class Greeter(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        name = unquote(self.headers.get("Remote-User", "nobody"))
        cookies = ", ".join(SimpleCookie(self.headers.get("Cookie", ""))) or "none"
        page = PAGE.format(name=html.escape(name), cookies=html.escape(cookies)).encode()
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(page)))
        self.end_headers()
        self.wfile.write(page)


if __name__ == "__main__":
    ThreadingHTTPServer((sys.argv[1], int(sys.argv[2])), Greeter).serve_forever()
