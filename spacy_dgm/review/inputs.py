"""A text as one of our components gets it, and that component's entities as Spans."""

from spacy.language import Language
from spacy.tokens import Doc, Span

from ..annotations.entities import Prediction, token_ranges
from ..annotations.extensions import get_confidence
from ..components.pipe import EntityPipe


def reviewed_pipe(nlp: Language, needs_lattice: bool) -> EntityPipe:
    """The last component that has one lattice for a sentence, or else the last of ours."""
    pipes = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, EntityPipe)]
    with_lattice = [pipe for pipe in pipes if pipe.recognizer.sentence_crf]
    if needs_lattice and not with_lattice:
        raise ValueError("This needs a pipeline with 'dgm_ner', 'semicrf_ner' or 'crf_ner'.")
    if not pipes:
        raise ValueError("This needs a pipeline with a spacy-dgm component, such as 'semicrf_ner'.")
    pipe = (with_lattice or pipes)[-1]
    pipe.require_training()
    return pipe


def input_of(nlp: Language, pipe: EntityPipe, text: str | Doc) -> Doc:
    """A new Doc, on which the components before this one have run."""
    doc = nlp.make_doc(text) if isinstance(text, str) else _without_predictions(text, pipe)
    place = [component for _, component in nlp.pipeline].index(pipe)
    return nlp(doc, disable=nlp.pipe_names[place:])


def spans_of(prediction: Prediction, pipe: EntityPipe) -> list[Span]:
    """For a text of one Doc."""
    text, entities = prediction
    starts, ends = token_ranges(text, entities)
    rows = zip(starts.tolist(), ends.tolist(), entities.labels.tolist())
    return [Span(text.docs[0], start, end, pipe.labels[label]) for start, end, label in rows]


def _without_predictions(doc: Doc, pipe: EntityPipe) -> Doc:
    def is_preset(span: Span) -> bool:
        return (get_confidence(span) or 1) >= 1

    doc = doc.copy()
    if predicted := [span for span in doc.ents if not is_preset(span)]:
        doc.set_ents([], missing=predicted, default="unmodified")
    if pipe.spans_key in doc.spans:
        doc.spans[pipe.spans_key] = list(filter(is_preset, doc.spans[pipe.spans_key]))
    return doc
