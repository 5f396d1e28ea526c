"""Save a tiny pipeline for each factory, with its output, for later releases to load and match.

Run it once for each new format version, and never change what it wrote for an earlier one.
"""

import json
import shutil
import tempfile
from pathlib import Path

import spacy
from spacy.tokens import DocBin

import spacy_dgm
from spacy_dgm.annotations.given import ANNOTATIONS, copy_annotations, tokens_only
from spacy_dgm.cli.options import COMPONENTS
from spacy_dgm.files.archive import FORMAT_VERSION

from .draw_sample import draw

FOLDER = Path(__file__).parent.parent / "tests" / "released" / f"format{FORMAT_VERSION}"


def keep(factory: str, folder: Path) -> None:
    nlp = spacy.blank("xx")
    if factory == "doc_consistency":
        nlp.add_pipe("semicrf_ner")
    nlp.add_pipe(factory)
    train, dev, test = (draw(nlp.vocab, size, seed) for seed, size in enumerate([4, 2, 2]))
    spacy_dgm.fit(nlp, train, dev=dev, given=factory == "dgm_ner", epochs=8)
    nlp.to_disk(folder / "pipeline")
    docs = [copy_annotations(tokens_only(gold, nlp.vocab), gold, ANNOTATIONS) for gold in test]
    DocBin(docs=docs).to_disk(folder / "input.spacy")
    docs = list(nlp.pipe(docs))
    DocBin(docs=docs, store_user_data=True).to_disk(folder / "output.spacy")
    entities = [[span.text, span.label_, span._.confidence] for doc in docs for span in doc.ents]
    (folder / "entities.json").write_text(json.dumps(entities), encoding="utf-8")


def main() -> None:
    FOLDER.mkdir(parents=True)
    for factory in COMPONENTS:
        with tempfile.TemporaryDirectory() as folder:
            keep(factory, Path(folder))
            shutil.make_archive(str(FOLDER / factory), "zip", folder)


if __name__ == "__main__":
    main()
