"""What a pipe saves, and the checks when it is loaded."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..annotations.requirements import PROVIDERS
from ..files import archive
from ..files.atomic import replacing_file
from .trainer import Trainer
from .tuning import set_tuning, tuning_of

if TYPE_CHECKING:
    from .pipe import EntityPipe

MODEL_FILE = "model"


def to_bytes(pipe: "EntityPipe") -> bytes:
    sources = pipe.recognizer.features.used_sources
    return archive.pack(
        {
            "kind": pipe.recognizer.kind,
            "labels": pipe.label_names,
            "untrained_labels": pipe.untrained_labels,
            "word_shapes": pipe.word_shapes,
            "annotations": pipe.annotations,
            "optional": pipe.optional,
            "trained": pipe.trained,
            "tuning": tuning_of(pipe),
            "seen_names": pipe.seen_names,
            "sources": {name: source.to_arrays() for name, source in sources.items()},
            "model": pipe.recognizer.to_state(),
        }
    )


def from_bytes(pipe: "EntityPipe", data: bytes, origin: str) -> "EntityPipe":
    try:
        state = archive.unpack(data)
        if state["kind"] != pipe.recognizer.kind:
            raise ValueError("it was saved by another kind of component")
        pipe.trained = False
        pipe.label_names = [str(label) for label in state["labels"]]
        pipe.untrained_labels = [str(label) for label in state.get("untrained_labels", ())]
        pipe.word_shapes = {
            kind: {str(shape): max(int(count), 1) for shape, count in counts.items() if shape}
            for kind, counts in state.get("word_shapes", {}).items()
        }
        if not all(pipe.labels):
            raise ValueError("one of its labels is empty")
        pipe.annotations = tuple(name for name in PROVIDERS if name in state["annotations"])
        pipe.optional = tuple(n for n in pipe.annotations if n in state.get("optional", ()))
        pipe.recognizer.from_state(state["model"], len(pipe.label_names), pipe.annotations)
        for name, source in pipe.recognizer.features.used_sources.items():
            source.from_arrays(state["sources"].get(name, {}))
        set_tuning(pipe, state["tuning"])
        pipe.seen_names = state["seen_names"].astype(np.uint64).ravel()
        pipe.trained = bool(state["trained"])
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        reason = error if isinstance(error, ValueError) else f"it is damaged ({error!r})"
        raise ValueError(f"Cannot load '{pipe.name}' from {origin}: {reason}.") from error
    for label in pipe.labels:
        pipe.vocab.strings.add(label)
    pipe.trainer = Trainer(pipe)
    return pipe


def to_disk(pipe: "EntityPipe", folder: Path) -> None:
    with replacing_file(folder / MODEL_FILE) as file:
        file.write(pipe.to_bytes())


def from_disk(pipe: "EntityPipe", folder: Path) -> "EntityPipe":
    pipe.text_strings.mark_start()  # spaCy has just loaded the pipeline's strings
    return from_bytes(pipe, (folder / MODEL_FILE).read_bytes(), str(folder / MODEL_FILE))
