"""The learner of a head over a pretrained encoder, whose own weights stay as they are."""

import warnings

import numpy as np

from ...annotations.augmentation import Augmentation
from ...annotations.text import LONGEST_UNMARKED, Text
from ...arrays import bounds_of
from ...pretrained.cache import open_cache
from ...pretrained.encoder import Encoder, ReadingStyle
from ...pretrained.pieces import has_lost_spacing
from ...scoring.encoder.scorer import EncoderScorer
from ...scoring.encoder.word_vectors import WordVectors
from .adam import NetworkSettings
from .learner import NetworkLearner

CONTEXTS = ("sentence", "document")
# A Doc counts as a document if it has at least so many sentences.
FEWEST_SENTENCES = 3
# Learning from context takes more documents and words than these. To hold some of a few long Docs
# out, training cuts them into about 30 passages, and those must not pass for documents.
FEWEST_DOCUMENTS, FEWEST_DOCUMENT_WORDS = 50, 20_000


class FrozenEncoderLearner(NetworkLearner[EncoderScorer]):
    """Loads the encoder, and keeps the training text's vectors in the cache on disk.

    context: what the encoder reads at once, "sentence" or "document". With None, the training
        text decides.
    joins_unspaced: whether words that touch, in a script such as Chinese, are split together.
        They never are if the training text has lost its spacing, since raw text would then get
        pieces that the head has not learnt from.
    """

    def __init__(
        self,
        scorer: EncoderScorer,
        settings: NetworkSettings,
        context: str | None = None,
        joins_unspaced: bool = True,
    ) -> None:
        super().__init__(scorer, settings)
        if context is not None and context not in CONTEXTS:
            raise ValueError(
                f'context must be "sentence", "document" or null, but it is {context!r}.'
            )
        self.context, self.joins_unspaced = context, joins_unspaced

    def prepare(self, text: Text) -> None:
        context = self.context or context_for(text)
        self._scorer.style = ReadingStyle(
            joins_unspaced=self.joins_unspaced and not has_lost_spacing(text),
            by_sentence=context == "sentence",
        )
        source = self._scorer.source
        if self._scorer.encoder and (source.is_in_use or not source.named.full):
            return
        try:
            self._read_named_encoder()
        except (ValueError, ImportError) as error:
            if not source.may_be_lost_folder:
                raise
            # The saved encoder is probably the named one, and needs no files and no PyTorch.
            warnings.warn(f"Training keeps the saved encoder. {error}", stacklevel=2)

    def _read_named_encoder(self) -> None:
        from ...pretrained.export import exported_encoder

        if not (name := self._scorer.source.name_to_read()):
            raise ValueError("An encoder needs a `name` to be trained.")
        self._scorer.use_encoder(Encoder(exported_encoder(name)))
        self._scorer.source.mark_used()

    def augmentation(self, wanted: Augmentation) -> Augmentation:
        """Refuse recased copies, which cost an encoder accuracy."""
        return wanted._replace(lowercase=0, uppercase=0)

    def encode(self, text: Text) -> WordVectors:
        # The evaluations between the updates of `spacy train` read what its calibration has kept.
        self._scorer.reads_cache = True
        return self._scorer.vectors(text, open_cache())

    def _drop_optimizer(self) -> None:
        super()._drop_optimizer()
        self._scorer.reads_cache = False


def context_for(text: Text) -> str:
    """Return "document" if the text is mostly real documents, and enough of them to learn from.

    Otherwise return "sentence". The parts of a file that marks no documents are not real ones.
    """
    documents = text.layout.documents
    n_sentences = np.diff(bounds_of(text.layout.opens)[documents])
    is_real = (n_sentences >= FEWEST_SENTENCES) & (np.diff(text.token_bounds) < LONGEST_UNMARKED)
    lengths = np.diff(documents)[is_real]
    is_enough = len(lengths) > FEWEST_DOCUMENTS and lengths.sum() > FEWEST_DOCUMENT_WORDS
    return "document" if is_enough and 2 * lengths.sum() > len(text) else "sentence"
