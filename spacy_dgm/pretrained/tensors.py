"""The table of input embeddings in a model's safetensors files.

The library's NumPy reader has no bfloat16, so the format is read here: a length of eight bytes, a
JSON header of that length, and the tensors at the header's offsets.
"""

import json
from pathlib import Path

import numpy as np

from ..arrays import Floats, from_bfloat
from .vocabularies import Fetch

_TABLES = (
    "word_embeddings.weight", "tok_embeddings.weight", "wte.weight", "embed_tokens.weight",
    "shared.weight", "embed_in.weight", "tokens_embed.weight", "token_embedding.weight",
    "word_embedding.weight", "embeddings.weight", "embedding.weight", "embeddings",
)  # fmt: skip
_TYPES = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "BF16": "<u2"}
LONGEST_HEADER = 10**8


def input_embeddings(fetch: Fetch, most_rows: int) -> Floats:
    """Return the first `most_rows` rows of the model's input embeddings, as float32.

    If the model is sharded, only the file that has them is fetched.
    """
    path = fetch("model.safetensors")
    if not path and (index := fetch("model.safetensors.index.json")):
        files = json.loads(index.read_bytes())["weight_map"]
        path = fetch(Path(files[_table_among(list(files))]).name)
    if not path:
        raise ValueError("it has no weights in the safetensors format")
    with path.open("rb") as file:
        size = int.from_bytes(file.read(8), "little")
        header = json.loads(file.read(min(size, LONGEST_HEADER)))
    tensor = header[_table_among(list(header))]
    if tensor["dtype"] not in _TYPES or len(tensor["shape"]) != 2:
        raise ValueError(f"its embeddings are not a table of floats, but {tensor['dtype']}")
    start = 8 + size + tensor["data_offsets"][0]
    table = np.memmap(path, _TYPES[tensor["dtype"]], "r", start, tuple(tensor["shape"]))[:most_rows]
    return from_bfloat(table) if tensor["dtype"] == "BF16" else np.asarray(table, np.float32)


def _table_among(names: list[str]) -> str:
    found = [name for end in _TABLES for name in names if f".{name}".endswith(f".{end}")]
    if not found:
        raise ValueError("none of its tensors is a table of word embeddings")
    return found[0]
