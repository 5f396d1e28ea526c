import json
import sys

import numpy as np
import pytest
import spacy
from safetensors.numpy import save_file

from spacy_dgm.pretrained.embeddings import of_hugging_face

from ..features.unseen_names import NAMES, clusters, fitted, share_right, written


def vectors():
    noise = np.random.default_rng(0).normal(size=(len(NAMES), 8)) / 10
    return (
        noise + [[label == "PER"] * 4 + [label == "LOC"] * 4 for label in NAMES.values()]
    ).astype("f")


def save_model(folder, model, **more):
    folder.mkdir()
    (folder / "tokenizer.json").write_text(json.dumps({"model": model, **more}))
    save_file({"embeddings.word_embeddings.weight": vectors()}, folder / "model.safetensors")


@pytest.mark.parametrize("source", ["--vectors", "--pipeline", "--model", "--text"])
def test_one_command_builds_clusters_from_each_source(source, command, tmp_path):
    path = tmp_path / "source"
    if source == "--vectors":
        rows = [f"{name} {' '.join(map(str, row))}" for name, row in zip(NAMES, vectors())]
        written(path, ["240 8", *rows])
    elif source == "--pipeline":
        nlp = spacy.blank("xx")
        for name, row in zip(NAMES, vectors()):
            nlp.vocab.set_vector(name, row)
        nlp.to_disk(path)
    elif source == "--model":
        save_model(path, {"vocab": dict(zip(NAMES, range(240))), "continuing_subword_prefix": "##"})
    else:
        frames = {"PER": "dear {} smiled", "LOC": "near {} lies"}
        written(path, [frames[label].format(name) for name, label in NAMES.items()] * 4)
    command("clusters", source, path, "-o", tmp_path / "clusters")
    assert share_right(fitted(clusters(tmp_path / "clusters"))) > 0.9


@pytest.mark.parametrize(
    ("model", "decoder"),
    [
        ({"vocab": {"Ã©": 1, "ĠcafÃ©": 0}}, {"type": "ByteLevel"}),
        ({"vocab": [["▁café", -1.0], ["é", -2.0]]}, {"type": "Metaspace"}),
    ],
)
def test_other_kinds_of_word_piece_are_read_as_text(model, decoder, tmp_path):
    save_model(tmp_path / "model", model, decoder=decoder)
    assert of_hugging_face(str(tmp_path / "model"), 9).words == ["café", "##é"]


def test_a_missing_extra_is_named_with_its_command(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "safetensors", None)
    printed = command("clusters", "--model", tmp_path, "-o", tmp_path / "out", code=1)
    assert "pip install 'spacy-dgm[huggingface]'" in printed.err
