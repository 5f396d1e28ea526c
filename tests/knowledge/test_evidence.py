"""Names whose spelling and context say nothing, so that only outside knowledge can type them."""

import gzip
import json
import random
import string
import sys

import numpy as np
import pytest
import spacy
from safetensors.numpy import save_file
from spacy.tokens import Doc

import spacy_dgm
from spacy_dgm.annotations.text import Text
from spacy_dgm.corpus.record import set_entities
from spacy_dgm.features.columns.clusters import Clusters
from spacy_dgm.features.columns.name_lists import read_entries
from spacy_dgm.pretrained.embeddings import of_hugging_face

from ..components.cases import FACTORIES
from ..conftest import pipeline

RNG = random.Random(0)
NAMES = {
    "".join(RNG.choices(string.ascii_lowercase, k=7)).title(): ("PER", "LOC")[k % 2]
    for k in range(240)
}
SEEN, UNSEEN = list(NAMES)[:200], list(NAMES)[200:]
BROWN = [f"{int(label == 'PER')}10110\t{name}\t5" for name, label in NAMES.items()]
TABLE = [f"{name}\t{label}" for name, label in NAMES.items()]


def sentence(vocab, name):
    words, tags = ["we", "saw", name, "today"], ["PRP", "VBD", "NNP", "NN"]
    return Doc(vocab, words, tags=tags, heads=[1, 1, 1, 1], deps=["a", "ROOT", "b", "c"])


def fitted(extra, factory="semicrf_ner"):
    nlp = pipeline(factory, model={"features": {"extra": {"own": extra}}})
    golds = [sentence(nlp.vocab, name) for name in SEEN]
    for doc, name in zip(golds, SEEN):
        set_entities(doc, [(2, 3, NAMES[name])])
        doc[:]._.tree = f"(S (NP (PRP we)) (VP (VBD saw) (NP (NNP {name})) (NP (NN today))))"
    spacy_dgm.fit(nlp, golds, epochs=6)
    return nlp


def share_right(nlp):
    docs = nlp.pipe(sentence(nlp.vocab, name) for name in UNSEEN)
    return np.mean([doc[2].ent_type_ == NAMES[name] for doc, name in zip(docs, UNSEEN)])


def clusters(path):
    return {"@misc": "spacy_dgm.Clusters.v1", "path": str(path)}


def gazetteer(*paths):
    return {"@misc": "spacy_dgm.Gazetteer.v1", "paths": list(map(str, paths))}


def written(path, lines):
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def vectors():
    noise = np.random.default_rng(0).normal(size=(len(NAMES), 8)) / 10
    return (
        noise + [[label == "PER"] * 4 + [label == "LOC"] * 4 for label in NAMES.values()]
    ).astype("f")


def test_without_knowledge_the_types_are_guesses():
    assert share_right(fitted({"@misc": "spacy_dgm.OwnFeatures.v1"})) < 0.75


@pytest.mark.parametrize("factory", [name for name in FACTORIES if name != "doc_consistency"])
def test_clusters_and_gazetteers_are_saved_in_the_model(factory, tmp_path):
    for extra, lines in [(clusters, BROWN), (gazetteer, TABLE)]:
        fitted(extra(written(tmp_path / "file", lines)), factory).to_disk(tmp_path / "model")
        (tmp_path / "file").unlink()
        assert share_right(spacy.load(tmp_path / "model")) > 0.9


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


def save_model(folder, model, **more):
    folder.mkdir()
    (folder / "tokenizer.json").write_text(json.dumps({"model": model, **more}))
    save_file({"embeddings.word_embeddings.weight": vectors()}, folder / "model.safetensors")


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


def test_an_unknown_word_gets_the_cluster_of_its_first_piece(tmp_path):
    pieces = [f"{int(label == 'PER')}10110\t{name[:5]}" for name, label in NAMES.items()]
    assert share_right(fitted(clusters(written(tmp_path / "a", ["# word pieces", *pieces])))) > 0.9
    assert share_right(fitted(clusters(written(tmp_path / "b", pieces)))) < 0.75


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_word_in_any_case_gets_the_cluster_of_its_capitalised_form(case, tmp_path):
    source = Clusters(written(tmp_path / "file", ["0110\tTexas", "1001\tAnna", "1111\tanna"]))
    text = Text([spacy.blank("xx")(f"Texas {case('Texas')} Anna {case('Anna Other')}")])
    source.learn(text)
    texas, cased_texas, anna, cased_anna, other = source.columns(text, (), False)["capitalised3"]
    assert texas == cased_texas != anna == cased_anna != other == 0


def test_a_gazetteer_may_be_lists_or_ruler_patterns(tmp_path):
    lists = [
        written(tmp_path / f"{kind}.txt", [name.upper() for name in NAMES if NAMES[name] == kind])
        for kind in ("PER", "LOC")
    ]
    patterns = [
        json.dumps({"label": label, "pattern": name if k % 3 else [{"LOWER": name.lower()}]})
        for k, (name, label) in enumerate(NAMES.items())
    ]
    assert share_right(fitted(gazetteer(*lists))) > 0.9
    assert share_right(fitted(gazetteer(written(tmp_path / "p.jsonl", patterns)))) > 0.9
    array = written(tmp_path / "array", ["[", ",\n".join(patterns), "]"])
    assert read_entries(array) == read_entries(tmp_path / "p.jsonl")


@pytest.mark.parametrize(
    ("lines", "place"),
    [
        (["// exported today", '{"label": "A", "pattern": "a"}'], "line 1"),
        (['{"label": null, "pattern": "a"}'], "line 1"),
        (['[{"label": "A", "pattern": "a"},', '{"label": "A"}]'], "item 2"),
        (['[{"label": "A", "pattern": "a"},', "oops]"], "line 2"),
    ],
)
def test_broken_patterns_are_not_taken_for_names(lines, place, tmp_path):
    with pytest.raises(ValueError, match=f"{place}.*expected a JSON object"):
        read_entries(written(tmp_path / "patterns.json", lines))


def test_a_gazetteer_is_evidence_and_no_rule(tmp_path):
    nlp = fitted(gazetteer(written(tmp_path / "file", [*TABLE, "today\tLOC"])))
    assert [span.start for span in nlp(sentence(nlp.vocab, UNSEEN[0])).ents] == [2]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: f"\n{text}\n\n".encode("utf-16"),
        lambda text: gzip.compress(f"name\tlabel\n{text}".encode()),
    ],
)
@pytest.mark.parametrize(("extra", "lines"), [(clusters, BROWN), (gazetteer, TABLE)])
@pytest.mark.filterwarnings("ignore:Title or header")
def test_files_read_as_users_save_them(extra, lines, save, tmp_path):
    clean = fitted(extra(written(tmp_path / "file", lines))).get_pipe("semicrf_ner")
    (tmp_path / "file").write_bytes(save("\n".join(lines)))
    assert fitted(extra(tmp_path / "file")).get_pipe("semicrf_ner").to_bytes() == clean.to_bytes()


@pytest.mark.parametrize(
    ("extra", "lines"),
    [
        (clusters, [*BROWN[:2], "oops"]),
        (gazetteer, [*TABLE[:2], "\tPER"]),
        (
            gazetteer,
            ['{"label": "A", "pattern": "a"}', "", '{"label": "A", "pattern": [{"X": 1}]}'],
        ),
    ],
)
def test_a_broken_file_is_named_with_its_line(extra, lines, tmp_path):
    with pytest.raises(ValueError, match="broken, line 3"):
        fitted(extra(written(tmp_path / "broken", lines)))


@spacy.registry.misc("tests.kind_of_name")
def kind_of_name():
    return lambda doc: [NAMES.get(token.text) for token in doc]


def test_a_registered_function_gives_a_column_for_templates():
    own = {
        "token": ["kind[0]", "IS_TITLE[1]"],
        "columns": {"kind": {"@misc": "tests.kind_of_name"}},
    }
    assert share_right(fitted({"@misc": "spacy_dgm.OwnFeatures.v1", **own})) > 0.9


def test_a_missing_extra_is_named_with_its_command(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "safetensors", None)
    printed = command("clusters", "--model", tmp_path, "-o", tmp_path / "out", code=1)
    assert "pip install 'spacy-dgm[huggingface]'" in printed.err
