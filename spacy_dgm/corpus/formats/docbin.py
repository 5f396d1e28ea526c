"""spaCy's own binary format."""

import zlib
from collections.abc import Iterable, Iterator

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ...files.input_file import InputFile, suffix
from ..format import Format, Preview
from ..record import SPANS_KEY, entities_of, set_entities


def read(file: InputFile, vocab: Vocab, labels: set[str] | None) -> Iterator[Doc]:
    with file.binary() as stream:
        data = stream.read()
    try:
        for doc in DocBin(store_user_data=True).from_bytes(data).get_docs(vocab):
            yield _with_both_views(doc, labels)
    except Exception as error:  # spaCy passes on whatever zlib, msgpack and NumPy raise
        raise file.error(None, f"this is not a whole DocBin: {error}") from error


def _with_both_views(doc: Doc, labels: set[str] | None) -> Doc:
    """Fill whichever of `doc.ents` and the span group is not set."""
    if labels is not None:
        if SPANS_KEY in doc.spans:
            doc.spans[SPANS_KEY] = [span for span in doc.spans[SPANS_KEY] if span.label_ in labels]
        others = [span for span in doc.ents if span.label_ not in labels]
        doc.set_ents([], outside=others, default="unmodified")
    if not doc.has_annotation("ENT_IOB") and SPANS_KEY in doc.spans:
        group = doc.spans[SPANS_KEY].copy()
        set_entities(doc, [(span.start, span.end, span.label_) for span in entities_of(doc)])
        doc.spans[SPANS_KEY] = group
    elif doc.has_annotation("ENT_IOB") and SPANS_KEY not in doc.spans:
        doc.spans[SPANS_KEY] = doc.ents
    return doc


def recognise(preview: Preview) -> bool:
    try:
        opening = zlib.decompressobj().decompress(preview.file.head, 64)
    except zlib.error:
        opening = b""
    return b"version" in opening or suffix(preview.file.path) in FORMAT.suffixes


def join(batches: Iterable[bytes]) -> Iterator[bytes]:
    whole = DocBin(store_user_data=True)
    for batch in batches:
        whole.merge(DocBin(store_user_data=True).from_bytes(batch))
    yield whole.to_bytes()


FORMAT = Format(
    "docbin",
    rank=10,
    recognise=recognise,
    suffixes=(".spacy",),
    read_docs=read,
    output_suffixes=(".spacy",),
    encode=lambda docs: DocBin(store_user_data=True, docs=docs).to_bytes(),
    join=join,
)
