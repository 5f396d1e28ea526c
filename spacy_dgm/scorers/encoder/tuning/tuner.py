"""Tune an encoder and its head through the lattice.

The lattice needs no autograd. The task gives the gradient of the token scores, and PyTorch passes
it back from there.

Tuning favours rare labels, swaps names, and keeps the sparse features. With many labels and few
examples of each, it also demands a margin between labels.
"""

import copy
import hashlib
from collections import Counter
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from ....base.arrays import Floats, Ints, to_bfloat
from ....base.files.progress import counted_steps
from ....structures.lattice.tags import TagSet
from ...learner import Task
from ...network.adam import NetworkSettings
from ...network.head import Head
from ...network.head_training import initial_head, scaled_for
from ...training_set import TrainingSet
from ..export import PieceFormat, export, export_key
from ..loading import load_encoder, quietly
from ..runtime import Depth, Encoder
from ..torch_modules import TappedEncoder
from .examples import Examples
from .hardware import device_named, is_quick_at_bfloat16, own_threads_and_seeds
from .margins import label_margins, margin_for
from .optimizer import EagerAdamW
from .progress import SavedProgress
from .rarity import favouring_rare_labels
from .settings import TuningSettings
from .torch_head import TorchHead

# The head first learns alone, from at most this many words and with more dropout, because the
# gradient of a random head would undo the encoder's pretraining.
HEAD_WORDS, HEAD_DROPOUT = 4000, 0.5
# Each encoder layer learns at this fraction of the rate of the one above it.
RATE_DECAY = 0.85
# Steps are made smaller if an epoch would have fewer than this many.
FEWEST_STEPS = 8
# The rates rise during this fraction of the steps, and then fall to zero.
WARM_UP = 0.1
# A tuning that only gives held-out scores runs this fraction of the epochs.
TRIAL_EPOCHS = 0.6
# spaCy's updates have no known end, so they keep this fraction of the rates after this many steps.
UPDATE_RATE, UPDATE_WARM_UP_STEPS = 0.4, 10


class Tuner:
    """The encoder in PyTorch, from its pretrained weights on, and the head over it."""

    def __init__(
        self,
        name: str,
        depth: Depth,
        network: NetworkSettings,
        tuning: TuningSettings,
        threads: int,
    ) -> None:
        self._name, self._network, self._tuning, self._threads = name, network, tuning, threads
        self._device = device_named(tuning.device)
        is_quick = is_quick_at_bfloat16(self._device)
        self._in_bfloat16 = is_quick if tuning.bfloat16 is None else tuning.bfloat16
        with quietly():
            model, self._tokenizer = load_encoder(name)
        self.form = PieceFormat.of(model, self._tokenizer)
        self._encoder = TappedEncoder(model, depth).to(self._device)
        self.width = self._encoder.width
        _disable_attention_dropout(self._encoder)
        self._head: TorchHead | None = None
        self._optimizer: EagerAdamW | None = None
        self._tags = TagSet("BILUO", 0)
        self._n_update_steps = 0
        self._label_counts: Counter[int] = Counter()
        self._settings = (
            f"{export_key(name, depth)} {network} {tuning} {self._in_bfloat16} {threads}"
        )

    @property
    def margin(self) -> float:
        return margin_for(self._tags, self._label_counts)

    def tune(
        self, examples: Examples, task: Task, tags: TagSet, seed: int, is_trial: bool
    ) -> SavedProgress:
        """Run a whole schedule, and return what was saved against an interrupt."""
        self._label_counts = examples.label_counts
        steps = self._schedule(examples, is_trial, np.random.default_rng(seed))
        progress = SavedProgress(
            _digest(f"{self._settings} {is_trial}", examples, task, tags, seed)
        )
        with own_threads_and_seeds(self._threads):
            optimizer = self._start(examples, task, tags, seed)
            done = progress.restore(optimizer)
            try:
                for number in counted_steps("Tuning the encoder", done, len(steps)):
                    optimizer.factor = _rise_and_fall(number, len(steps))
                    rng = np.random.default_rng([seed, number])
                    self._step(examples, task, steps[number], rng)
                    progress.save_if_due(optimizer, done := number + 1)
            except (KeyboardInterrupt, SystemExit):
                progress.save(optimizer, done, with_moments=True)
                raise
        progress.save(optimizer, len(steps), with_moments=False)
        self.drop_optimizer()
        return progress

    def run_epoch(self, examples: Examples, task: Task, tags: TagSet, seed: int) -> float:
        """Train on the examples once, at a constant rate, and return the loss."""
        rng, loss = np.random.default_rng(seed), 0.0
        self._label_counts |= examples.label_counts
        with own_threads_and_seeds(self._threads):
            optimizer = self._start(examples, task, tags, seed)
            everything = np.arange(len(examples.lengths))
            for sequences in examples.steps(everything, self._network.batch_words, rng):
                self._n_update_steps += 1
                optimizer.factor = UPDATE_RATE * min(self._n_update_steps / UPDATE_WARM_UP_STEPS, 1)
                loss += self._step(examples, task, sequences, rng)
        return loss

    def _schedule(self, examples: Examples, is_trial: bool, rng: np.random.Generator) -> list[Ints]:
        """Return the sequences of each step."""
        n_words, sequences = examples.lengths.sum(), np.arange(len(examples.lengths))
        n_epochs = self._tuning.epochs_for(n_words, len(examples.label_counts))
        if is_trial:
            n_epochs = max(round(TRIAL_EPOCHS * n_epochs), 1)
        size = min(self._network.batch_words, n_words // FEWEST_STEPS + 1)
        return [step for _ in range(n_epochs) for step in examples.steps(sequences, size, rng)]

    def _start(self, examples: Examples, task: Task, tags: TagSet, seed: int) -> EagerAdamW:
        """Make the head and the optimizer, unless they are there."""
        self._tags = tags
        if self._head is None:
            self._head = self._warmed_up_head(examples, task, tags, seed)
        elif self._head.tying.shape[1] != len(tags):
            self.drop_optimizer()
            self._head = TorchHead(self._head.to_arrays().resized(tags), tags).to(self._device)
        if self._optimizer is None:
            rates = dict.fromkeys(self._head.parameters(), self._network.learn_rate)
            for below_top, part in enumerate(reversed(self._encoder.trainable_parts())):
                rates |= dict.fromkeys(part, self._tuning.encoder_rate * RATE_DECAY**below_top)
            linears = [module for module in self._encoder.modules() if type(module) is nn.Linear]
            matrices = {parameter for linear in linears for parameter in linear.parameters()}
            in_bfloat16 = matrices if self._in_bfloat16 else set()
            self._optimizer = EagerAdamW(rates, self._network.weight_decay, in_bfloat16)
        return self._optimizer

    def _warmed_up_head(self, examples: Examples, task: Task, tags: TagSet, seed: int) -> TorchHead:
        rng = np.random.default_rng(seed)
        order = rng.permutation(len(examples.lengths))
        sample = order[: np.searchsorted(examples.lengths[order].cumsum(), HEAD_WORDS) + 1]
        steps = examples.steps(sample, self._network.batch_words, rng)
        parts = [examples.data.take(sequences) for sequences in steps]
        self._encoder.eval()
        with torch.no_grad():
            pairs = zip(map(examples.words_of, steps), parts)
            vectors = [self._vectors(examples, words, part.batch.bounds) for words, part in pairs]
        start = initial_head(self.width, self._network.width, len(tags), seed)
        start = scaled_for(start, (to_bfloat(rows.cpu().numpy()) for rows in vectors))
        head = TorchHead(start, tags).to(self._device)
        network = self._network
        adam = torch.optim.AdamW(
            head.parameters(), network.learn_rate, weight_decay=network.weight_decay
        )
        torch.manual_seed(seed)
        for part, of_words in zip(parts, vectors):
            scores = head(of_words, part.batch.bounds, HEAD_DROPOUT, network.hidden_dropout)
            _, gradient = task.loss(part, scores.detach().cpu().numpy())
            scores.backward(torch.from_numpy(gradient).to(self._device))
            adam.step()
            adam.zero_grad()
        return head

    def _step(
        self, examples: Examples, task: Task, sequences: Ints, rng: np.random.Generator
    ) -> float:
        """Move all weights by the gradient of some sequences, and return their loss."""
        assert self._head is not None
        torch.manual_seed(int(rng.integers(2**62)))
        part, network = examples.data.take(sequences), self._network
        words = examples.with_swapped_names(
            examples.words_of(sequences), self._tuning.swap_rate, rng
        )
        self._encoder.train()
        vectors = self._vectors(examples, words, part.batch.bounds)
        scores = self._head(vectors, part.batch.bounds, network.dropout, network.hidden_dropout)
        margins = label_margins(self.margin, self._tags, part.targets)
        losses, gradient = task.loss(part, scores.detach().cpu().numpy() + margins)
        # The scores' gradient is clipped, because those of the weights are applied one at a time.
        gradient /= max(float(np.linalg.norm(gradient)), 1)
        scores.backward(torch.from_numpy(gradient).to(self._device))
        return float(losses.sum())

    def _vectors(self, examples: Examples, words: Ints, bounds: Ints) -> Tensor:
        """Return the mean of each word's pieces' vectors, (n, width)."""
        padded = examples.padded(words, bounds)
        ids, mask, places, owners = (torch.from_numpy(array).to(self._device) for array in padded)
        with torch.autocast(self._device.type, torch.bfloat16, enabled=self._in_bfloat16):
            of_pieces = self._encoder(ids, mask)[places].float()
        sums = of_pieces.new_zeros(len(words), self.width).index_add(0, owners, of_pieces)
        return sums / torch.bincount(owners)[:, None]

    def drop_optimizer(self) -> None:
        if self._optimizer:
            self._optimizer.close()
        self._optimizer = None

    def exported(self, tags: TagSet) -> tuple[Encoder, Head]:
        """Return the present weights in the form that tags without PyTorch."""
        assert self._head is not None
        head = favouring_rare_labels(self._head.to_arrays().resized(tags), tags, self._label_counts)
        # The export only replaces modules, so its copy can point at these weights.
        exact = dict(self._optimizer.exact_weights()) if self._optimizer else {}
        weights = {
            id(parameter): nn.Parameter(exact.get(parameter, parameter.data).cpu(), False)
            for parameter in self._encoder.parameters()
        }
        module = copy.deepcopy(self._encoder, weights).cpu()
        return export(self._name, module, self._tokenizer), head


def _disable_attention_dropout(encoder: nn.Module) -> None:
    """Turn off the dropout of attention weights in BERT and its kin, which is slow on a CPU."""
    for name, module in encoder.named_modules():
        if isinstance(module, nn.Dropout) and name.endswith("attention.self.dropout"):
            module.p = 0.0


def _rise_and_fall(number: int, n_steps: int) -> float:
    """Return the fraction of the highest rates that the step with this number takes."""
    rise = (number + 1) / (WARM_UP * n_steps)
    fall = (n_steps - number) / ((1 - WARM_UP) * n_steps)
    return min(rise, fall, 1)


def _digest(settings: str, examples: Examples, task: Task, tags: TagSet, seed: int) -> str:
    """Return a key for the weights that come of this tuning."""

    def gradients(data: TrainingSet) -> Iterator[Floats]:
        # The gradient of scores of zero depends on the targets, the candidates and the costs.
        for chunk in data.chunks():
            yield task.loss(chunk, np.zeros((chunk.batch.n_words, len(tags)), np.float32))[1]

    digest = hashlib.sha256(f"{settings} {seed} {list(task.labels)}".encode())
    for array in (*examples.pieces, examples.lengths):
        digest.update(array.tobytes())
    for gradient in gradients(examples.data):
        digest.update(gradient.tobytes())
    return digest.hexdigest()
