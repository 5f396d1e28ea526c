"""A server that speaks OpenAI's chat protocol. It is the only place that the text is sent to."""

import ipaddress
import json
import os
import threading
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, urlsplit

from ..extras import require
from .prompts import Message
from .replies import UnansweredError

KEY_VARIABLE = "OPENAI_API_KEY"
# After a time-out, a 429 or a server's error, the client waits and tries again up to this often.
RETRIES = 3
MOST_REPLY_TOKENS = 2048
# After so many requests in a row have got no reply at all, the run is given up.
MOST_FAILURES = 12
# Servers answer with these when they do not know an option.
_REFUSED_OPTION = (400, 422, 500, 501)
# Servers give these as the `finish_reason` of a reply that the model itself has ended.
_COMPLETE = (None, "stop", "eos", "eos_token", "end_turn", "stop_sequence")


class Chat:
    """Asks one model, from any number of threads, and counts the tokens that are used."""

    def __init__(self, url: str, model: str, response_format: dict, timeout: float) -> None:
        address = _parsed(url)
        if not address or address.scheme not in ("http", "https") or not address.hostname:
            raise ValueError("--llm must be a server's address, such as http://localhost:11434/v1.")
        if address.username or address.password or address.query:
            raise ValueError(f"Leave any key out of --llm, and put it in {KEY_VARIABLE}.")
        self.url, self.model = url.rstrip("/"), model
        self._key = os.environ.get(KEY_VARIABLE, "").strip()
        if not (self._key.isascii() and self._key.isprintable()):
            raise ValueError(f"{KEY_VARIABLE} has a character that no key has. Set it again.")
        self._openai: Any = require("openai", extra="llm", purpose="`annotate`")
        # A redirect, or a proxy on the way to this machine, would take the text somewhere else.
        transport = self._openai.DefaultHttpxClient(
            follow_redirects=False, trust_env=not _is_this_machine(address.hostname)
        )
        self._client = self._openai.OpenAI(
            base_url=self.url,
            api_key=self._key or "none",
            timeout=timeout,
            max_retries=RETRIES,
            http_client=transport,
        )
        plain = {"temperature": 0, "max_tokens": MOST_REPLY_TOKENS}
        by_schema = {"response_format": response_format}
        self._options: list[dict[str, Any]] = [plain | by_schema, plain, by_schema, {}]
        self._lock, self._n_failures, self._has_replied = threading.Lock(), 0, False
        self.n_replies = self.prompt_tokens = self.reply_tokens = 0

    def close(self) -> None:
        self._client.close()

    def end_failure_streak(self) -> None:
        """Note that a text has been answered in some other way, as by an earlier run."""
        with self._lock:
            self._n_failures = 0

    def ask(self, messages: list[Message]) -> str:
        """Return the model's whole reply, or raise UnansweredError.

        Raise OSError if the other texts would fail too, as with a wrong key or address.
        """
        try:
            body = self._request(messages)
        except self._openai.APIError as error:
            raise self._failure(error) from None
        try:
            completion = json.loads(body)
            self._count(completion.get("usage"))
            choice = completion["choices"][0]
            content, ending = choice["message"].get("content"), choice.get("finish_reason")
            is_refused = ending == "content_filter" or choice["message"].get("refusal")
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise UnansweredError("the server's reply is no chat completion") from None
        if ending not in _COMPLETE and not is_refused:
            raise UnansweredError("the reply was cut short")
        if is_refused or not isinstance(content, str):
            raise UnansweredError("the model refused")
        return content

    def _request(self, messages: list[Message]) -> bytes:
        """Send the messages. Until the server has once replied, try ever fewer options."""
        create = self._client.chat.completions.with_raw_response.create
        candidates = self._options
        for options in candidates:
            try:
                response = create(model=self.model, messages=messages, **options)
            except self._openai.APIStatusError as error:
                if not self._may_be_about_options(error) or options is candidates[-1]:
                    raise
                continue
            with self._lock:
                self._options, self._n_failures, self._has_replied = [options], 0, True
            break
        return response.content

    @staticmethod
    def _may_be_about_options(error: Any) -> bool:
        names_option = any(word in str(error) for word in ("response_format", "schema"))
        return error.status_code in _REFUSED_OPTION and (error.status_code != 500 or names_option)

    def _count(self, usage: Any) -> None:
        with self._lock, suppress(TypeError, ValueError, LookupError):
            self.n_replies += 1
            self.prompt_tokens += int(usage["prompt_tokens"])
            self.reply_tokens += int(usage["completion_tokens"])

    def _failure(self, error: Any) -> Exception:
        """Return the exception to raise. A server's own words are left out: they may have a key."""
        status = getattr(error, "status_code", None)
        if status in (401, 403):
            return OSError(f"{self.url} refuses access ({status}). Put its key in {KEY_VARIABLE}.")
        if status in (404, 405):
            return OSError(
                f"{self.url} has no model {self.model!r} that chats ({status}). Check --model, and "
                "that --llm ends as the server's manual says, usually in /v1."
            )
        if status and 300 <= status < 400:
            return OSError(f"{self.url} redirects, which is not followed. Give the final address.")
        is_timeout = isinstance(error, self._openai.APITimeoutError)
        if not status and not is_timeout and not self._has_replied:
            return OSError(f"Cannot reach {self.url}. Check --llm, and that the server is running.")
        cause = f"the server answered {status}" if status else "the connection broke"
        cause = "the request timed out" if is_timeout else cause
        with self._lock:
            self._n_failures += 1
            if self._n_failures < MOST_FAILURES:
                return UnansweredError(cause)
        return OSError(
            f"{MOST_FAILURES} requests in a row to {self.url} have failed. The last time, {cause}. "
            "The answers so far are kept, so run this again when the server works."
        )


def _parsed(url: str) -> SplitResult | None:
    """Return the parts of an address, or None if it is malformed."""
    with suppress(ValueError):
        address = urlsplit(url)
        if address.port != 0 and url.isprintable():  # Reading a bad port raises the error.
            return address
    return None


def _is_this_machine(host: str) -> bool:
    with suppress(ValueError):
        address = ipaddress.ip_address(host)
        return address.is_loopback or address.is_unspecified
    return host == "localhost" or host.endswith(".localhost")
