"""The learner of a head over a pretrained encoder, whose own weights stay as they are."""

import warnings

from ...annotations.augmentation import Augmentation
from ...annotations.text import Text
from ...pretrained.cache import open_cache
from ...pretrained.encoder import Encoder
from ...scoring.encoder.scorer import EncoderScorer
from ...scoring.encoder.word_vectors import WordVectors
from .learner import NetworkLearner


class FrozenEncoderLearner(NetworkLearner[EncoderScorer]):
    """Loads the encoder, and keeps the training text's vectors in the cache on disk."""

    def prepare(self, text: Text) -> None:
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
