"""What every request must pass, before any of it is parsed."""

import base64
import ipaddress
import json
import secrets
from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

MOST_BYTES = 10_000_000
Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
_TOO_LARGE = 413, f"The body is over {MOST_BYTES:,} bytes."


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Credentials(NamedTuple):
    """The user name and password for basic authentication. If `user` is None, any name will do."""

    user: str | None
    password: str

    def accept(self, header: str) -> bool:
        scheme, _, encoded = header.partition(" ")
        try:
            user, _, password = base64.b64decode(encoded).partition(b":")
        except ValueError:
            return False
        is_user = self.user is None or secrets.compare_digest(user, self.user.encode())
        is_known = secrets.compare_digest(password, self.password.encode())
        return scheme.lower() == "basic" and is_user and is_known


class Guard:
    """ASGI middleware that checks each request's password, host, origin, content type and size."""

    def __init__(self, app: Any, credentials: Credentials | None) -> None:
        self._app, self._credentials = app, credentials

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = {name.decode("latin-1"): v.decode("latin-1") for name, v in scope["headers"]}
        refusal, body, more = self._refusal(scope["method"], headers), bytearray(), True
        while more and not refusal:
            message = await receive()
            body += message.get("body", b"")
            more = message.get("more_body", False)
            refusal = _TOO_LARGE if len(body) > MOST_BYTES else None
        if refusal:
            return await _refuse(send, *refusal)
        waiting: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def replay() -> Message:
            return waiting.pop() if waiting else await receive()

        return await self._app(scope, replay, send)

    def _refusal(self, method: str, headers: dict[str, str]) -> tuple[int, str] | None:
        """Return the status and message with which to refuse a request, or None to accept it.

        A page in a browser sends its origin, and cannot send JSON to another site without asking
        first. But a page could point its own domain name at this machine and so pass as ours, which
        is why the host is checked too.
        """
        host, length = headers.get("host", ""), headers.get("content-length", "0")
        if self._credentials and not self._credentials.accept(headers.get("authorization", "")):
            return 401, "This needs the password, by basic authentication."
        if not self._credentials and not is_loopback(_host_name(host)):
            return 403, "Without a password, only localhost and loopback addresses are served."
        if "origin" in headers and headers["origin"].partition("://")[2] != host:
            return 403, "Requests from other web pages are refused."
        is_json = headers.get("content-type", "").partition(";")[0].strip() == "application/json"
        if method == "POST" and not is_json:
            return 415, "Send JSON, with the header Content-Type: application/json."
        return _TOO_LARGE if length.isdigit() and int(length[:20]) > MOST_BYTES else None


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


async def _refuse(send: Send, status: int, detail: str) -> None:
    headers = [(b"content-type", b"application/json")]
    if status == 401:
        headers.append((b"www-authenticate", b'Basic realm="spacy-dgm"'))
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": json.dumps({"detail": detail}).encode()})
