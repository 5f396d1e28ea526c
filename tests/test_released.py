"""What a release promised: its saved pipelines and Docs open, and its interface stays.

This file needs only pytest, so that it can also test an installed wheel.
"""

import inspect
import json
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path

import pytest
import spacy
import typer
from packaging.requirements import Requirement
from spacy.tokens import DocBin

import spacy_dgm
from spacy_dgm.cli.app import app
from spacy_dgm.cli.options import COMPONENTS

RELEASED = Path(__file__).parent / "released"
AUGMENTATION_SETTINGS = ("lowercase", "uppercase", "unmarked", "untagged")


def assert_entities(docs, expected):
    spans = [span for doc in docs for span in doc.ents]
    assert spans and [[span.text, span.label_] for span in spans] == [own[:2] for own in expected]
    assert [s._.confidence for s in spans] == pytest.approx([own[2] for own in expected], abs=1e-3)


def structure(docs):
    return [
        ([(s.start, s.end) for s in d.spans.get("sc", ())], [s._.tree for s in d.sents])
        for d in docs
    ]


@pytest.mark.parametrize(
    "archive", sorted(RELEASED.glob("format*/*.zip")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_a_released_pipeline_and_its_docs_open_and_give_what_they_gave(archive, tmp_path):
    if archive.stem.endswith("encoder"):
        pytest.importorskip("onnxruntime")
    shutil.unpack_archive(archive, tmp_path)
    nlp = spacy.load(tmp_path / "pipeline")
    inputs, stored = (
        list(DocBin().from_disk(tmp_path / f"{name}.spacy").get_docs(nlp.vocab))
        for name in ("input", "output")
    )
    expected, docs = json.loads((tmp_path / "entities.json").read_bytes()), list(nlp.pipe(inputs))
    assert_entities(stored, expected)
    assert_entities(docs, expected)
    assert structure(docs) == structure(stored)


@pytest.mark.parametrize("factory", COMPONENTS)
def test_a_released_model_loads_into_a_component_with_the_new_defaults(factory, tmp_path):
    shutil.unpack_archive(RELEASED / "format1" / f"{factory}.zip", tmp_path)
    nlp = spacy.blank("xx")
    for name in ["semicrf_ner"] * (factory == "doc_consistency") + [factory]:
        nlp.add_pipe(name)
    nlp.from_disk(tmp_path / "pipeline")
    docs = nlp.pipe(DocBin().from_disk(tmp_path / "input.spacy").get_docs(nlp.vocab))
    assert_entities(docs, json.loads((tmp_path / "entities.json").read_bytes()))


def parameters(name, function):
    """One line for each, so that a later release may add some but not move or drop any."""
    yield name
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if own.kind is own.KEYWORD_ONLY else place
        yield f"{name} {where} {own.replace(annotation=own.empty)}"


def default_lines(setting, value):
    """Yield a factory's default, with one more line for each setting that only `.v2` has.

    A default may move on to a later version of its function, whose own lines stay.
    """
    if isinstance(value, dict):
        added = [key for key in value if key in AUGMENTATION_SETTINGS]
        yield from (f"{setting}.{key}={json.dumps(value[key])}" for key in added)
        value = {key: own for key, own in value.items() if key not in added}
    yield f"{setting}={re.sub(r'[.]v[0-9]+', '.v1', json.dumps(value))}"


def interface():
    for name in spacy_dgm.__all__:
        yield from parameters(f"function {name}", getattr(spacy_dgm, name))
    for point in distribution("spacy-dgm").entry_points:
        if point.group not in ("console_scripts", "spacy_factories"):
            yield from parameters(f"{point.group} {point.name}", point.load())
    for name in COMPONENTS:
        for key, value in spacy.blank("xx").get_factory_meta(name).default_config.items():
            yield from default_lines(f"factory {name} {key}", value)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"command {name} {flag}" for own in command.params for flag in own.opts)
    for kind in ("Epoch", "Analysis", "Candidate", "Explanation", "Reason"):
        module = inspect.getmodule(spacy_dgm.fit if kind == "Epoch" else spacy_dgm.explain)
        yield from parameters(f"result {kind}", getattr(module, kind))


def test_the_public_interface_is_the_one_on_record():
    """A new line is added to the record. A line that a release had is never taken out."""
    assert sorted(interface()) == (RELEASED / "interface.txt").read_text().splitlines()


def test_a_packaged_pipelines_requirement_is_met_and_is_raised_when_it_is_saved_again(tmp_path):
    shutil.unpack_archive(RELEASED / "format2" / "semicrf_ner.zip", tmp_path)
    nlp, earlier = spacy.load(tmp_path / "pipeline"), "spacy-dgm>=0.1.0,<0.2.0"
    nlp.meta["requirements"] = [earlier]
    nlp.to_disk(tmp_path / "again")
    [later] = json.loads((tmp_path / "again/meta.json").read_bytes())["requirements"]
    accepted = [Requirement(line).specifier for line in (earlier, later)]
    assert all(distribution("spacy-dgm").version in versions for versions in accepted)
    assert "0.1.0" not in accepted[1]
