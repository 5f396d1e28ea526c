"""No route of ours saves a word of the user's text."""

import json
import random

import numpy as np
import pytest
import spacy
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc, DocBin

import spacy_dgm

from ..conftest import pipeline, sample
from .cases import every_factory, results

SECRETS = ["Zyxwort", "qwertzu", "555019", "lumbago", "k.vlorn@"]


@pytest.fixture
def data(tmp_path):
    rng, rows = random.Random(0), []
    for k in range(40):
        filler = " ".join("".join(rng.choices("abcdefg", k=5)) for _ in range(4))
        name, label = [("Zyxwort", "PER"), ("555019", "ID"), ("k.vlorn@qwertzu.org", "MAIL")][k % 3]
        before = f"{filler} {'ref' if label == 'ID' else ''}"
        text = f"{before}{name} has {'lumbago' if k == 7 else 'called'}"
        rows.append({"text": text, "spans": [[len(before), len(before) + len(name), label]]})
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, rows)))
    return tmp_path / "a.jsonl"


def secrets_in(saved):
    if not isinstance(saved, bytes):
        saved = b"".join(path.read_bytes() for path in saved.rglob("*") if path.is_file())
    return [secret for secret in SECRETS if secret.lower().encode() in saved.lower()]


def test_the_commands_save_no_word_of_the_text(data, command, tmp_path):
    model, student, again = tmp_path / "model", tmp_path / "student", tmp_path / "again"
    command("train", data, "-l", "en", "-o", model)
    command("distill", model, data, "--gold", data, "-o", student)
    command("train", data, "--base", model, "-o", again)
    for folder in (model, student, again):
        assert secrets_in(folder) == []
        assert spacy.load(folder)("aa bb Zyxwort has called").ents[0].label_ == "PER"


def test_spacy_train_saves_no_word_of_the_text(data, command, tmp_path):
    command("init-config", tmp_path / "config.cfg", "--lang", "en")
    overrides = {"paths.train": str(data), "paths.dev": str(data), "training.max_steps": 4}
    spacy_train(tmp_path / "config.cfg", tmp_path / "out", overrides=overrides)
    assert (tmp_path / "out" / "model-best").exists() and secrets_in(tmp_path / "out") == []


@every_factory
def test_a_pipeline_from_fit_is_saved_without_words_or_lemmas(factory, tmp_path):
    nlp = pipeline(factory)
    golds = sample(10, vocab=nlp.vocab)
    golds[0][0].lemma_ = "lumbago"
    spacy_dgm.fit(nlp, golds, epochs=8)
    expected, names = results(nlp), {token.text for doc in golds for e in doc.ents for token in e}
    nlp.to_disk(tmp_path)
    for loaded in (spacy.load(tmp_path), pipeline(factory).from_bytes(nlp.to_bytes())):
        assert {*names, "lumbago"} & set(loaded.vocab.strings) == set()
        assert results(loaded) == expected
    assert golds[0][0].lemma_ == "lumbago"


def test_a_pipelines_own_strings_labels_and_vectors_are_kept(tmp_path):
    nlp = spacy.blank("xx")
    nlp.vocab.strings.add("Zyxwort")
    nlp.add_pipe("semicrf_ner")
    nlp.vocab.strings.add("a user's own")
    nlp.vocab.set_vector("qwertzu", np.ones(2, np.float32))
    gold = Doc(nlp.vocab, ["Zyxwort", "qwertzu", "lumbago", "PER"], ents=["B-PER", "O", "O", "O"])
    spacy_dgm.fit(nlp, [gold], epochs=1)
    nlp.to_disk(tmp_path)
    saved = set(json.loads((tmp_path / "vocab" / "strings.json").read_text()))
    assert {"Zyxwort", "a user's own", "qwertzu", "PER"} <= saved and "lumbago" not in saved


@pytest.mark.filterwarnings("ignore:Nothing has been measured")
@pytest.mark.parametrize("route", ["terms", "weak"])
def test_weak_routes_save_no_word_or_annotation_of_their_text(route, data, tmp_path):
    docs = spacy_dgm.read(data, "en")
    for doc in docs:
        doc[-1].lemma_, doc[-1].ent_kb_id_ = "lumbagos", "qwertzu1"
    DocBin(docs=docs).to_disk(tmp_path / "a.spacy")
    (tmp_path / "PER.txt").write_text("Zyxwort")
    listed = {"terms": tmp_path / "PER.txt", "text": tmp_path / "a.spacy"}
    options = listed if route == "terms" else {"weak": tmp_path / "a.spacy"}
    nlp = spacy_dgm.train(lang="en", output=tmp_path / "model", **options)
    assert secrets_in(tmp_path / "model") == secrets_in(nlp.to_bytes()) == []
