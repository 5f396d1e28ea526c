"""Tell a file's format from its content. Its name only decides where the content does not."""

import re
import zlib
from pathlib import Path

from ..files.input_file import InputFile
from . import brat, conllu, pku
from .column_layout import find_layout

_BY_SUFFIX = {
    ".spacy": "docbin",
    ".jsonl": "jsonl",
    ".json": "jsonl",
    ".conllu": "conllu",
    ".ann": "brat",
    **dict.fromkeys([".conll", ".iob", ".iob2", ".bio"], "conll"),
    **dict.fromkeys([".ptb", ".mrg", ".trees"], "trees"),
}
_TREE = re.compile(
    r"\(\s*[^\s()]*\s*\((?:\s*[^\s()]*\s*\()*\s*[^\s()]+\s+[^\s()]+\s*\)|\([\s(]{50}"
)


def suffix(path: Path) -> str:
    """In lower case, and before any .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def detect(source: InputFile) -> str:
    if _is_docbin(source.head):
        return "docbin"
    named = _BY_SUFFIX.get(suffix(source.path))
    if named == "docbin":
        return named
    lines = [line for line in source.sample if line.strip()]
    content = [line for line in lines if not line.lstrip('"').startswith("#")][:500]
    opening = "\n".join(content[:60])[:20_000].lstrip()
    if re.match(r'\{\s*"[^"\n]*"\s*:', opening):
        return "jsonl"
    if re.match(r'\[\s*(\{\s*"|\]\s*$)', opening):
        return "label-studio"
    if _most([_is_conllu_row(line) for line in content]):
        return "conllu"
    if named == "brat" or (content and brat.ENTITY_LINE.fullmatch(content[0]) and not named):
        return "brat"
    if find_layout(source.sample).share_tagged >= 0.6:
        return "conll"
    if _TREE.match(opening) or re.match(r"(\(\s*[^\s()]+\s*){50}", opening):
        return "trees"
    if _most([len(item) < 200 and pku.ITEM.fullmatch(item) for item in opening.split()], 0.8):
        return "pku"
    return named or "text"


def _most(results: list, share: float = 0.6) -> bool:
    return bool(results) and sum(map(bool, results)) >= share * len(results)


def _is_conllu_row(line: str) -> bool:
    cells = conllu.split_row(line)
    return (
        len(cells) >= 10
        and bool(conllu.ROW_ID.fullmatch(cells[0]))
        and (cells[6] == "_" or cells[6].isdigit())
    )


def _is_docbin(head: bytes) -> bool:
    try:
        return b"version" in zlib.decompressobj().decompress(head, 64)
    except zlib.error:
        return False
