"""A mock of the hub on loopback gives the refusals."""

import os
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from spacy_dgm.pretrained.export import exported_encoder
from spacy_dgm.pretrained.hub import version_of


class NoSuchModel(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(404)
        self.send_header("X-Error-Code", "RepoNotFound")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.mark.parametrize(("offline", "advice"), [("0", "Check the spelling"), ("1", "Connect to")])
def test_a_wrong_name_and_no_network_are_told_apart(offline, advice, sample_folder, tmp_path):
    with HTTPServer(("127.0.0.1", 0), NoSuchModel) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}", "HF_HUB_OFFLINE": offline}
        arguments = [sample_folder / "dev.conllu", "-l", "en", "--encoder", "a/b", "-o", "model"]
        done = subprocess.run(
            [sys.executable, "-m", "spacy_dgm", "train", *arguments],
            env={**os.environ, **hub, "HF_HOME": str(tmp_path), "NO_PROXY": "127.0.0.1"},
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        server.shutdown()
    assert done.returncode == 1 and advice in done.stderr and "Traceback" not in done.stderr


def test_a_folders_version_follows_its_files(tmp_path):
    with pytest.raises(ValueError, match=r"no config\.json"):
        version_of(str(tmp_path), "encoder")
    (tmp_path / "config.json").write_text("{}")
    before = version_of(str(tmp_path), "encoder")
    (tmp_path / "model.safetensors").write_text("weights")
    assert version_of(str(tmp_path), "encoder") != before


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "config.json").write_text("{}")
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match=r"needs torch.*\[encoder\]"):
        exported_encoder(str(tmp_path))
