"""Load a Hugging Face encoder and its tokenizer with transformers."""

import json
import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .hub import file_finder

_ENTITY_WORD = re.compile(r"(?<![a-z])(nu)?ner(?![a-z])", re.IGNORECASE)
_CAMEL_CASE_ENTITY_WORD = re.compile(r"(?<=[a-z])NER(?![a-z])")
_ROLE = re.compile(r"[BIESLU][-_](?=.)")
# Parts of speech and phrases, of which some taggers' labels also have B- and I- before them.
_SYNTAX = {"NOUN", "VERB", "ADJ", "ADP", "PRON", "NN", "VB", "JJ", "NP", "VP", "PP"}
_COMMON_ENTITIES = {"PER", "PERSON", "LOC", "LOCATION", "ORG", "ORGANIZATION", "ORGANISATION"}


def was_trained_for_entities(name: str) -> bool:
    """Tell from a model's name and config whether it was trained to find entities.

    Such a model has that knowledge in its top layers. No weights are read.
    """
    own_name = Path(name).name  # the owner, or a folder above it, says nothing of this model
    if _ENTITY_WORD.search(own_name) or _CAMEL_CASE_ENTITY_WORD.search(own_name):
        return True
    config = _config_of(name)
    if not any("ForTokenClassification" in kind for kind in config.get("architectures") or ()):
        return False
    tags = [str(tag).upper() for tag in (config.get("id2label") or {}).values()]
    labels = {tag[2:] if _ROLE.match(tag) else tag for tag in tags}
    if len(labels & _SYNTAX) > 1:
        return False
    return any(map(_ROLE.match, tags)) or bool(labels & _COMMON_ENTITIES)


def _config_of(name: str) -> dict[str, Any]:
    """Return the settings in the model's config.json, or none if it cannot be read.

    Loading the model reports what is wrong with the file.
    """
    path = file_finder(name, "encoder")("config.json")
    with suppress(ValueError):
        if path and isinstance(config := json.loads(path.read_bytes()), dict):
            return config
    return {}


def load_encoder(name: str) -> tuple[Any, Any]:
    """Return the frozen PyTorch model and its tokenizer, after checking that it is an encoder."""
    import transformers
    from transformers.models.auto.modeling_auto import MODEL_FOR_MASKED_LM_MAPPING_NAMES

    def load(kind: Any, **settings: Any) -> Any:
        try:
            path = Path(name).expanduser()
            source = str(path) if path.is_dir() else name
            return kind.from_pretrained(source, trust_remote_code=False, **settings)
        except Exception as error:  # each file of a model fails in its own way
            cause = str(error).strip().split("\n")[0]
            if "trust_remote_code" in str(error):
                cause = "It needs code of its own, which is never run."
            raise ValueError(f"Cannot load the encoder {name}. {cause} {advice}") from error

    advice = "Use a text encoder that transformers knows, such as FacebookAI/roberta-base."
    config = load(transformers.AutoConfig)
    reads_both_ways = not (config.is_encoder_decoder or getattr(config, "is_decoder", False))
    if config.model_type not in MODEL_FOR_MASKED_LM_MAPPING_NAMES or not reads_both_ways:
        raise ValueError(f"{name} is a {config.model_type} model, not a text encoder. {advice}")
    tokenizer = load(transformers.AutoTokenizer)
    if not tokenizer.is_fast or len(tokenizer) <= len(tokenizer.all_special_ids):
        raise ValueError(f"{name} has no tokenizer that the library tokenizers can run. {advice}")
    model, report = load(
        transformers.AutoModel, attn_implementation="eager", output_loading_info=True
    )
    if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
        raise ValueError(f"{name} lacks some of its weights, such as {missing[0]}. {advice}")
    return model.float().eval().requires_grad_(False), tokenizer


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the libraries' warnings, and their progress bars unless stderr is a terminal.

    They warn of unused weights and of tracing. `_export` checks its result instead.
    """
    from transformers.utils import logging as bars

    earlier, had_bars = logging.root.manager.disable, bars.is_progress_bar_enabled()
    logging.disable(logging.WARNING)
    if not sys.stderr.isatty():
        bars.disable_progress_bar()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(earlier)
        if had_bars:
            bars.enable_progress_bar()
