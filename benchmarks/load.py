"""`serve --learn` under two minutes of load, while annotations come in and it trains again."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import spacy
from spacy.tokens import Doc

from spacy_dgm.corpus.formats.label_studio import prediction

from . import corpora
from .measure import header, row

SECONDS, N_CLIENTS = 120, 4
CONFIG = '<View><Labels name="label" toName="text"/><Text name="text" value="$text"/></View>'


def _annotation(number: int, doc: Doc) -> dict[str, Any]:
    spans = [(span.start_char, span.end_char, span.label_, None) for span in doc.ents]
    return {
        "action": "ANNOTATION_CREATED",
        "project": {"label_config": CONFIG},
        "task": {"id": number, "data": {"text": doc.text}},
        "annotation": {"id": number, **prediction(doc.text, spans, "label", "text")},
    }


def _ask(address: str, texts: list[str]) -> list[tuple[float, bool]]:
    """Send requests for `SECONDS`, and return each one's duration and whether it failed."""
    outcomes: list[tuple[float, bool]] = []
    with httpx.Client(base_url=address, trust_env=False) as client:
        end = time.monotonic() + SECONDS
        while (start := time.monotonic()) < end:
            body, failed = {"texts": [texts[len(outcomes) % len(texts)]]}, True
            with suppress(httpx.HTTPError):
                failed = not client.post("/entities", json=body).is_success
            outcomes.append((time.monotonic() - start, failed))
    return outcomes


def _megabytes(process: int) -> float:
    """Return the resident memory of a process. This works only on Linux."""
    pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def _version(client: httpx.Client) -> str | None:
    with suppress(httpx.ConnectError):
        return client.get("/health").json()["model_version"]
    return None


def _measure(address: str, server: subprocess.Popen) -> None:
    train, _, test = corpora.load("ewt", spacy.blank("en"))
    annotations = [_annotation(k, doc) for k, doc in enumerate(corpora.sample(train, 500, 0))]
    texts, versions, memory = [doc.text for doc in corpora.sentences(test)], set(), []
    with httpx.Client(base_url=address, trust_env=False) as client, ThreadPoolExecutor() as pool:
        while not (untrained := _version(client)) and server.poll() is None:
            time.sleep(0.2)
        for _ in range(300):
            client.post("/webhook", json=annotations.pop()).raise_for_status()
        while _version(client) == untrained and server.poll() is None:
            time.sleep(0.2)
        clients = [pool.submit(_ask, address, texts[k::N_CLIENTS]) for k in range(N_CLIENTS)]
        while not all(future.done() for future in clients):
            client.post("/webhook", json=annotations.pop()).raise_for_status()
            versions.add(_version(client))
            memory.append(_megabytes(server.pid))
            time.sleep(1)
    seconds, failed = np.array([pair for future in clients for pair in future.result()]).T
    peaks = ", ".join(f"{part.max():.0f}" for part in np.array_split(memory, 4))
    header("requests/s", "failed", "slowest 1%, ms", "models served", "peak MB in each quarter")
    slowest = f"{1000 * np.quantile(seconds, 0.99):.0f}"
    row(f"{len(seconds) / SECONDS:.0f}", int(failed.sum()), slowest, len(versions), peaks)


def main() -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["serve", "--learn", folder, "--lang", "en", "--port", str(port)]
        with subprocess.Popen([sys.executable, "-m", "spacy_dgm", *arguments]) as server:
            try:
                _measure(f"http://127.0.0.1:{port}", server)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
