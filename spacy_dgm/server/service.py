"""The model that is served, and the thread that replaces it as annotations come in."""

import gc
import json
import logging
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

import spacy
from spacy.language import Language

from ..components.zones import in_zone
from ..corpus.record import SPANS_KEY
from ..evaluation.matching import Mention, mentions
from ..evaluation.runner import spans_key_of
from ..files.atomic import recover
from ..training.metadata import recorded_scores
from .retraining import MODEL_FOLDER, NOTHING_TO_LEARN, REVISION_KEY, Recipe
from .store import Store

logger = logging.getLogger("spacy_dgm.serve")
# Annotations that come within this many seconds are learnt together.
PAUSE_SECONDS = 0.5


class Served:
    """The pipeline being served, if there is one yet. A request keeps the one it started with."""

    def __init__(self, nlp: Language | None) -> None:
        self.nlp, self._lock = nlp, threading.Lock()
        self.revision = nlp.meta.get(REVISION_KEY, -1) if nlp else -1
        # A model that was trained here on too few texts to hold any out has raw confidences.
        self.is_calibrated = not nlp or self.revision < 0 or recorded_scores(nlp) is not None
        self.version = f"spacy-dgm-{self.revision + 1}"

    def entities(self, texts: Sequence[str]) -> list[list[Mention]]:
        if (nlp := self.nlp) is None:
            return [[] for _ in texts]
        key = spans_key_of(nlp) or SPANS_KEY
        with self._lock:  # a zone is for one thread
            return in_zone(
                nlp,
                sum(map(len, texts)),
                lambda: [mentions(doc, True, key) for doc in nlp.pipe(texts)],
            )


class Service:
    """Holds the served pipeline and, if it has a recipe, retrains it in the background.

    failure: why the latest training failed, or "" if it did not.
    """

    def __init__(self, nlp: Language | None, recipe: Recipe | None = None) -> None:
        self.served, self.failure = Served(nlp), ""
        self.store = Store(Path(recipe.folder)) if recipe else None
        self._recipe, self._due = recipe, threading.Event()
        self._stopped = threading.Event()
        self._process: subprocess.Popen | None = None

    def start(self) -> None:
        if self._recipe and self.store:
            recover(Path(self._recipe.folder, MODEL_FOLDER))
            if Path(self._recipe.folder, MODEL_FOLDER).exists():
                self._load(self._recipe)
            is_current = self.store.revision == self.served.revision and self.served.is_calibrated
            if self._recipe.data or not is_current:
                self._due.set()
            threading.Thread(target=self._learn, args=[self._recipe], daemon=True).start()

    def retrain(self) -> None:
        """Ask the background thread to train again, and return at once."""
        self._due.set()

    def stop(self) -> None:
        self._stopped.set()
        self._due.set()
        if self._process:
            self._process.kill()

    def _learn(self, recipe: Recipe) -> None:
        command = [sys.executable, "-m", f"{__package__}.retraining", json.dumps(recipe)]
        while self._due.wait() and not self._stopped.wait(PAUSE_SECONDS):
            self._due.clear()
            try:
                with subprocess.Popen(command, stdin=subprocess.PIPE) as self._process:
                    code = self._process.wait()
            except OSError as error:
                code = error.errno or 1
            if code == 0:
                self._load(recipe)
            elif code != NOTHING_TO_LEARN and not self._stopped.is_set():
                self._fail(f"Training ended with code {code}")

    def _load(self, recipe: Recipe) -> None:
        try:
            self.served, self.failure = Served(spacy.load(Path(recipe.folder, MODEL_FOLDER))), ""
        except Exception as error:  # each component raises its own kind when its files are damaged
            self._fail(f"The trained model cannot be loaded: {error}")
        else:
            logger.info("Serving %s.", self.served.version)
            gc.collect()  # a pipeline has cycles, and its arrays are large

    def _fail(self, cause: str) -> None:
        self.failure = f"{cause}. The earlier model is still served."
        logger.error(self.failure)
