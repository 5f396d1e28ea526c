"""The learner that tunes an encoder. PyTorch is imported only when the training begins."""

import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ....base.arrays import BFloats
from ....structures.lattice.tags import TagSet
from ....text.docs.text import Text
from ....text.features.featurizer import Featurizer
from ...checkpoints import Checkpoint, combined
from ...confidence.calibration import Prior
from ...learner import Task
from ...network.adam import NetworkSettings
from ...network.head import Head
from ...network.learner import NetworkLearner
from ...network.scorer import NetworkScorer
from ..export import require_pytorch
from ..learner import EncoderSettings, FrozenEncoderLearner
from ..pieces import PieceTokenizer
from ..runtime import Depth, available_cores
from ..scorer import EncoderScorer
from ..word_vectors import WordVectors
from .examples import Examples
from .inputs import DeferredVectors, pieces_of
from .margins import MARGIN
from .settings import TuningSettings

if TYPE_CHECKING:
    from .progress import SavedProgress
    from .tuner import Tuner


def usual_calibration(margin: float) -> Prior:
    """Return the correction for a tuning with this margin between labels.

    A tuned encoder is too sure of itself by much the same amount in any domain, and by twice that
    with the whole margin. A few hundred held-out entities are too few to measure it.
    """
    part = margin / MARGIN
    return Prior(slope=0.36 - 0.18 * part, intercept=-0.15 - 0.15 * part, strengths=(4000.0, 100.0))


class TunedEncoderLearner(FrozenEncoderLearner):
    """Trains the encoder's weights with the head's, and exports both for the scorer.

    That head has learnt from vectors that kept changing. So after `tune`, the epochs train a second
    head on the final vectors, as over a frozen encoder, and the scorer gets the mean of the two.

    A saved pipeline has only the exported weights, which cannot be trained. So once a training has
    ended, any more of it changes only the head, as over a frozen encoder.
    """

    def __init__(
        self,
        scorer: EncoderScorer,
        network: NetworkSettings,
        encoder: EncoderSettings,
        tuning: TuningSettings,
    ) -> None:
        super().__init__(scorer, network, encoder)
        self.tuning = tuning
        self._tuner: Tuner | None = None
        self._tuned_head: Head | None = None
        second = NetworkScorer(scorer.name, scorer.description, maker=scorer)
        self._second = NetworkLearner(second, NetworkSettings(network.width))
        # It is open while the encoder can still be trained. It needs epochs to train it, unless
        # `tune` has done so.
        self._is_open = self._needs_epochs = False
        self._is_trial = self._awaits_export = False
        self._progress: list[SavedProgress] = []

    def __getstate__(self) -> dict[str, Any]:
        self._hand_back()
        is_open = self._is_open and self._scorer.encoder is None
        return {**vars(self), "_tuner": None, "_is_open": is_open, "_needs_epochs": is_open}

    def resize(self, tags: TagSet, featurizer: Featurizer) -> None:
        super().resize(tags, featurizer)
        self._second.resize(tags, featurizer)

    def expect_trial(self) -> None:
        """Make the next training a short one, since it only gives scores and a calibration.

        The training after it starts afresh, because going on from its weights can cost accuracy.
        """
        self._is_trial = True

    def prepare(self, text: Text) -> None:
        """Start from the pretrained weights."""
        require_pytorch()
        self._scorer.style, self._scorer.depth = (
            self.encoder_settings.style_for(text),
            self.encoder_settings.depth,
        )
        self._scorer.use_encoder(None)
        self._tuner = None
        self._is_open = self._needs_epochs = True
        self._awaits_export = False
        self._loaded_tuner()

    def _loaded_tuner(self) -> "Tuner":
        from .tuner import Tuner

        if self._tuner is None:
            name, threads = self.name_to_read(), self._scorer.threads or available_cores()
            # The top layers know little of names while frozen, but gain points when they are tuned.
            depth: Depth = self.encoder_settings.depth or "all"
            self._tuner = Tuner(name, depth, self.settings, self.tuning, threads)
            self._scorer.source.mark_used()
        return self._tuner

    def encode(self, text: Text) -> WordVectors:
        if not self._is_open:
            warnings.warn(
                "The encoder has been tuned and exported, so more training changes only the "
                "network over it and the sparse features. To tune it again, train afresh.",
                stacklevel=2,
            )
            return super().encode(text)
        tuner = self._loaded_tuner()
        tokenizer = PieceTokenizer(tuner.form.tokenizer.tobytes().decode(), tuner.form.unknown)
        pieces = tokenizer.read(text, self._scorer.style.joins_unspaced)

        def vectors() -> Iterator[BFloats]:
            yield from self.scorer.vectors(text, None).runs()

        rows = np.arange(len(text), dtype=np.int32)
        return WordVectors(DeferredVectors(pieces, vectors, tuner.width), rows)

    def tune(self, task: Task, rng: np.random.Generator) -> None:
        """Do the whole tuning at once. Its length is then known, so its rates can fall to zero."""
        if self._is_open:
            seed, examples = int(rng.integers(2**62)), self._examples(task)
            tuner = self._loaded_tuner()
            self._progress.append(tuner.tune(examples, task, self.tags, seed, self._is_trial))
            self._needs_epochs, self._awaits_export = False, True
            self._second.forget()

    def run_epoch(self, task: Task, rng: np.random.Generator) -> float:
        if not self._is_open:
            return super().run_epoch(task, rng)
        if not self._needs_epochs:
            return self._train_second_head(task, rng)
        self._awaits_export, seed = True, int(rng.integers(2**62))
        return self._loaded_tuner().run_epoch(self._examples(task), task, self.tags, seed)

    def _train_second_head(self, task: Task, rng: np.random.Generator) -> float:
        self._hand_back()
        loss = self._second.run_epoch(task, rng)
        assert self._tuned_head and self._second.scorer.head
        self._scorer.head = self._tuned_head.resized(self.tags).averaged_with(
            self._second.scorer.head
        )
        return loss

    def _examples(self, task: Task) -> Examples:
        pieces = pieces_of(task.data.batch.inputs[self.name])
        return Examples(task.data, pieces, self._loaded_tuner().form)

    def _hand_back(self) -> None:
        super()._hand_back()
        if self._awaits_export and self._tuner:
            encoder, self._tuned_head = self._tuner.exported(self.tags)
            self._scorer.use_encoder(encoder)
            self._scorer.head = self._tuned_head
            self.calibration_prior = usual_calibration(self._tuner.margin)
            self._awaits_export = False

    def forget(self) -> None:
        super().forget()
        self._is_open = self._awaits_export = False

    def load(self, state: Mapping[str, Any]) -> None:
        super().load(state)
        self._tuner, self._is_trial, self._awaits_export = None, False, False
        self._is_open = self._needs_epochs = self._scorer.encoder is None

    def checkpoint(self) -> Checkpoint:
        return combined([super().checkpoint(), self._close])

    def _close(self) -> None:
        """End the tuning. A trial's progress is kept until the training after it has ended."""
        while self._progress and not self._is_trial:
            self._progress.pop().delete()
        self._second.forget()
        self._tuner, self._is_open, self._is_trial, self._awaits_export = None, False, False, False
