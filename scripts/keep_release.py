"""Save a tiny pipeline for each factory and token scorer, with its output, for later releases.

Run it once for each new format version, and never change what it wrote for an earlier one.
"""

import json
import shutil
import tempfile
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import DocBin

import spacy_dgm
from spacy_dgm.annotations.given import ANNOTATIONS, copy_annotations, tokens_only
from spacy_dgm.cli.options import COMPONENTS
from spacy_dgm.files.archive import FORMAT_VERSION
from spacy_dgm.pretrained.sources import Origin
from tests import tiny_encoder

from .draw_sample import draw

FOLDER = Path(__file__).parent.parent / "tests" / "released" / f"format{FORMAT_VERSION}"


def trained(name: str) -> Language:
    """Return a tiny trained pipeline. `name` is a factory's name, "encoder" or "student"."""
    nlp = spacy.blank("xx")
    train, dev = (draw(nlp.vocab, size, seed) for seed, size in enumerate([4, 2]))
    if name == "student":
        return spacy_dgm.distill(trained("encoder"), draw(nlp.vocab, 8, 3), gold=train, dev=dev)
    if name in ("doc_consistency", "encoder"):
        config = {"model": tiny_encoder.model()} if name == "encoder" else {}
        nlp.add_pipe("semicrf_ner", config=config)
    if name in COMPONENTS:
        nlp.add_pipe(name)
    spacy_dgm.fit(nlp, train, dev=dev, given=name == "dgm_ner", epochs=8)
    return nlp


def keep(nlp: Language, folder: Path) -> None:
    for name in nlp.pipe_names:
        if "name" in (model := nlp.get_pipe_config(name)["model"]):
            model["name"] = "tiny"  # it was a temporary folder, and loading does not read it
            nlp.get_pipe(name).recognizer.ensemble.scorers[-1].source.used = Origin("tiny", "tiny")
    nlp.to_disk(folder / "pipeline")
    test = draw(nlp.vocab, 2, 2)
    docs = [copy_annotations(tokens_only(gold, nlp.vocab), gold, ANNOTATIONS) for gold in test]
    DocBin(docs=docs).to_disk(folder / "input.spacy")
    docs = list(nlp.pipe(docs))
    DocBin(docs=docs, store_user_data=True).to_disk(folder / "output.spacy")
    entities = [[span.text, span.label_, span._.confidence] for doc in docs for span in doc.ents]
    (folder / "entities.json").write_text(json.dumps(entities), encoding="utf-8")


def main() -> None:
    FOLDER.mkdir(parents=True)
    for name in (*COMPONENTS, "encoder", "student"):
        with tempfile.TemporaryDirectory() as folder:
            keep(trained(name), Path(folder))
            shutil.make_archive(str(FOLDER / name), "zip", folder)


if __name__ == "__main__":
    main()
