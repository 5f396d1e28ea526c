"""The sources of the vectors that are clustered. Each lists frequent words first."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from spacy.language import Language

from ..arrays import Floats
from ..extras import require
from ..files.source import Source

_WORD_TABLES = ("word_embeddings.weight", "wte.weight", "embed_tokens.weight", "shared.weight")
_RESERVED = re.compile(r"\[(unused\d+|PAD|UNK|CLS|SEP|MASK)]")


class Embeddings(NamedTuple):
    """If they are word pieces, one that continues a word starts with ##."""

    words: list[str]
    vectors: Floats
    are_pieces: bool = False


def of_pipeline(nlp: Language, limit: int) -> Embeddings:
    vectors, strings = nlp.vocab.vectors, nlp.vocab.strings
    keys = [key for key in getattr(vectors, "key2row", ()) if key in strings]
    if not keys:
        raise ValueError(
            "The pipeline has no word vectors, or has floret vectors, which list no words."
        )
    keys = sorted(keys, key=vectors.key2row.__getitem__)[:limit]
    rows = [vectors.key2row[key] for key in keys]
    return Embeddings([strings[key] for key in keys], np.asarray(vectors.data)[rows])


def of_vectors_file(source: Source, limit: int) -> Embeddings:
    """The text format of word2vec, GloVe and fastText. The line of sizes at its top is optional."""
    words: list[str] = []
    rows: list[Floats] = []
    for number, line in source.lines():
        cells = [cell for cell in line.replace("\t", " ").split(" ") if cell]
        if not cells or (not rows and len(cells) == 2 and "".join(cells).isdigit()):
            continue
        width = len(rows[0]) if rows else len(cells) - 1
        try:
            row = np.array(cells[-width:], np.float32)
            if not 0 < width < len(cells) or not np.isfinite(row).all():
                raise ValueError
        except ValueError:
            raise source.error(number, f"expected a word and {width or 'its'} numbers.") from None
        words.append(" ".join(cells[:-width]))
        rows.append(row)
        if len(words) == limit:
            break
    if not rows:
        raise source.error(None, "there are no vectors in it.")
    return Embeddings(words, np.array(rows))


def of_hugging_face(name: str, limit: int) -> Embeddings:
    """The input embeddings of a model on the hub or in a folder. PyTorch is not needed."""
    needs = {"extra": "huggingface", "purpose": "A Hugging Face model"}
    tokenizers, safetensors = require("tokenizers", **needs), require("safetensors", **needs)

    def fetch(file: str) -> str:
        if Path(name).is_dir():
            return str(Path(name, file))
        return require("huggingface_hub", **needs).hf_hub_download(name, file)

    try:
        tokenizer = tokenizers.Tokenizer.from_file(fetch("tokenizer.json"))
        with safetensors.safe_open(fetch("model.safetensors"), "numpy") as tensors:
            [table, *_] = [key for key in tensors.keys() if key.endswith(_WORD_TABLES)]  # noqa: SIM118
            vectors = tensors.get_tensor(table).astype(np.float32)
    except ImportError:
        raise
    except Exception as error:  # these libraries raise plain Exceptions
        raise ValueError(
            f"Cannot read tokenizer.json and model.safetensors of {name}: {error}"
        ) from error
    marker = json.loads(tokenizer.to_str())["model"].get("continuing_subword_prefix")
    pieces: dict[str, int] = {}
    for piece, row in sorted(tokenizer.get_vocab(False).items(), key=lambda item: item[1])[:limit]:
        if marker:
            text = "##" + piece.removeprefix(marker) if piece.startswith(marker) else piece
        else:
            # After another piece, the decoder shows whether this one starts a word.
            text = tokenizer.decoder.decode(["a", piece])[1:]
            text = text[1:] if text.startswith(" ") else "##" + text
        if row < len(vectors) and not _RESERVED.fullmatch(piece):
            pieces.setdefault(text, row)
    return Embeddings(list(pieces), vectors[list(pieces.values())], are_pieces=True)
