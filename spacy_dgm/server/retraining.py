"""One training on all that is stored. It has its own process, so a failure harms nothing."""

import json
import os
import sys
import threading
from pathlib import Path
from typing import NamedTuple

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..components.pipe import EntityPipe
from ..corpus.reading import Reader
from ..corpus.record import build
from ..files.atomic import replacing_folder
from ..tokenization.characters import blank_pipeline
from ..tokenization.splits import learn_splits, retokenized
from ..training.fit import fit
from ..training.pipelines import Knowledge, add_entity_pipe
from .store import Store

MODEL_FOLDER, REVISION_KEY = "model", "spacy_dgm_revision"
NOTHING_TO_LEARN = 3


class Recipe(NamedTuple):
    """base: the pipeline to start from. data: annotated files beside the store.

    resume: whether the base's weights are the start. Otherwise only its settings are.
    """

    folder: str
    base: str | None
    data: str | None
    resume: bool
    lang: str
    encoder: str | None
    embeddings: str | None


def retrain(recipe: Recipe) -> bool:
    """False if no annotation has an entity."""
    store, reader = Store(Path(recipe.folder)), Reader()
    revision, records = store.revision, store.records()
    nlp = spacy.load(recipe.base) if recipe.base else blank_pipeline(recipe.lang)
    texts = {record.text for record in records}
    others = reader.annotated_docs(recipe.data, nlp) if recipe.data else []
    docs = [doc for doc in others if doc.text not in texts]
    docs += [build(record, nlp, reader.notes) for record in records]
    if learn_splits(nlp.tokenizer, docs).patterns:
        docs = retokenized(nlp.tokenizer, docs)  # type: ignore[arg-type]
    if not any(doc.ents for doc in docs):
        return False
    _add_recognizer(nlp, docs, recipe)
    fit(nlp, docs, given=False, resume=recipe.resume)
    nlp.meta[REVISION_KEY] = revision
    with replacing_folder(Path(recipe.folder, MODEL_FOLDER)) as draft:
        nlp.to_disk(draft)
    return True


def _add_recognizer(nlp: Language, docs: list[Doc], recipe: Recipe) -> None:
    if any(isinstance(pipe, EntityPipe) for _, pipe in nlp.pipeline):
        return
    for name in [n for n in nlp.pipe_names if nlp.get_pipe_meta(n).factory in ("ner", "beam_ner")]:
        nlp.remove_pipe(name)
    add_entity_pipe(nlp, docs, Knowledge(encoder=recipe.encoder, embeddings=recipe.embeddings))


def _end_with_the_server() -> None:
    """Its end closes our standard input."""
    while os.read(0, 1024):
        pass
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    try:
        sys.exit(0 if retrain(Recipe(*json.loads(sys.argv[1]))) else NOTHING_TO_LEARN)
    except (ValueError, OSError, ImportError) as error:
        sys.exit(f"Error: {error}")
