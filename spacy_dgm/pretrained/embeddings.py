"""The sources of the vectors that are clustered. Each lists frequent words first."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language

from ..arrays import Floats
from ..extras import require
from ..files.input_file import InputFile

_WORD_TABLES = ("word_embeddings.weight", "wte.weight", "embed_tokens.weight", "shared.weight")
_RESERVED = re.compile(r"\[(unused\d+|PAD|UNK|CLS|SEP|MASK)]")
_INVISIBLE = [*range(33), *range(127, 161), 173]


class Embeddings(NamedTuple):
    """A vector for each word or word piece. A piece that continues a word starts with ##."""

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


def of_vectors_file(file: InputFile, limit: int) -> Embeddings:
    """The text format of word2vec, GloVe and fastText. The line of sizes at its top is optional."""
    words: list[str] = []
    rows: list[Floats] = []
    for number, line in file.lines():
        cells = [cell for cell in line.replace("\t", " ").split(" ") if cell]
        if not cells or (not rows and len(cells) == 2 and "".join(cells).isdigit()):
            continue
        width = len(rows[0]) if rows else len(cells) - 1
        try:
            row = np.array(cells[-width:], np.float32)
            if not 0 < width < len(cells) or not np.isfinite(row).all():
                raise ValueError
        except ValueError:
            raise file.error(number, f"expected a word and {width or 'its'} numbers.") from None
        words.append(" ".join(cells[:-width]))
        rows.append(row)
        if len(words) == limit:
            break
    if not rows:
        raise file.error(None, "there are no vectors in it.")
    return Embeddings(words, np.array(rows))


def of_hugging_face(name: str, limit: int) -> Embeddings:
    """The input embeddings of a model on the hub or in a folder. PyTorch is not needed."""
    needs = {"extra": "huggingface", "purpose": "A Hugging Face model"}
    safetensors = require("safetensors", **needs)
    hub = None if Path(name).is_dir() else require("huggingface_hub", **needs)

    def fetch(file: str) -> Path:
        return Path(hub.hf_hub_download(name, file)) if hub else Path(name, file)

    try:
        pieces = _pieces(json.loads(fetch("tokenizer.json").read_bytes()))
        with safetensors.safe_open(fetch("model.safetensors"), "numpy") as tensors:
            [table, *_] = filter(lambda key: key.endswith(_WORD_TABLES), tensors.keys())
            vectors = tensors.get_tensor(table).astype(np.float32)
    except Exception as error:  # these libraries raise plain Exceptions
        raise ValueError(
            f"Cannot read tokenizer.json and model.safetensors of {name}: {error}"
        ) from error
    pieces = {piece: row for piece, row in pieces.items() if row < min(len(vectors), limit)}
    return Embeddings(list(pieces), vectors[list(pieces.values())], are_pieces=True)


def _pieces(tokenizer: dict[str, Any]) -> dict[str, int]:
    """The row of each piece of a WordPiece, byte-level or SentencePiece vocabulary."""
    vocabulary = tokenizer["model"]["vocab"]
    if isinstance(vocabulary, list):
        vocabulary = {piece: row for row, (piece, _) in enumerate(vocabulary)}
    marker = tokenizer["model"].get("continuing_subword_prefix")
    is_bytes = "ByteLevel" in json.dumps(tokenizer.get("decoder"))
    pieces: dict[str, int] = {}
    for piece, row in sorted(vocabulary.items(), key=lambda item: item[1]):
        if marker:
            text = "##" + piece.removeprefix(marker) if piece.startswith(marker) else piece
        else:
            text = _from_bytes(piece) if is_bytes else piece.replace("▁", " ")
            text = text[1:] if text.startswith(" ") else "##" + text
        if not _RESERVED.fullmatch(piece):
            pieces.setdefault(text, row)
    return pieces


def _from_bytes(piece: str) -> str:
    """A byte that has no visible Latin-1 letter is written as one of the letters from U+0100."""
    codes = (ord(c) if ord(c) < 256 else _INVISIBLE[(ord(c) - 256) % 68] for c in piece)
    return bytes(codes).decode(errors="replace")
