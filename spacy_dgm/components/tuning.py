"""What is fitted to dev data once the weights are final: hyperparameters, and the calibration."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from spacy.training import Example

from ..annotations.gold import read_gold
from ..annotations.text import Text
from ..lattice.types import Entities
from ..learning.calibration import Calibration
from ..scoring.token_scorer import Hyperparameter
from .state import ComponentState

Choices = list[tuple[Hyperparameter, Sequence[Any]]]


class DevSet:
    """Examples that a pipe does not train on, read once."""

    def __init__(
        self,
        state: ComponentState,
        examples: Sequence[Example],
        decode: Callable[[Text], Entities],
        choices: Callable[[], Choices],
        calibrates: bool,
    ) -> None:
        self.state, self.examples = state, examples
        self._decode, self._choices, self._calibrates = decode, choices, calibrates
        self.text = state.read(example.predicted for example in examples)
        state.text_strings.add_annotations(doc for eg in examples for doc in (eg.x, eg.y))
        numbers = {label: number for number, label in enumerate(state.labels)}
        self.gold = read_gold(
            self.text,
            [example.reference for example in examples],
            lambda label: numbers.setdefault(label, len(numbers)),
            state.recognizer.spans_key,
        )

    def score(self) -> float:
        """The F1 of the weights of the moment."""
        return self.gold.f_score(self._decode(self.text))

    def tune(self) -> None:
        for hyperparameter, candidates in self._choices():
            self.choose(hyperparameter, candidates)
        if self._calibrates:
            found = self.gold.scorable(self._decode(self.text))
            right = found.among(self.gold.entities)
            self.state.calibration = Calibration.fitted(found.confidences, right)

    def choose(self, hyperparameter: Hyperparameter, candidates: Sequence[Any]) -> None:
        scores = {}
        for candidate in candidates:
            hyperparameter.value = candidate
            scores[candidate] = self.score()
        hyperparameter.value = max(scores, key=scores.__getitem__)


def tuning_of(state: ComponentState) -> dict[str, Any]:
    """What `tune` found: to be saved, or carried over to weights that are trained on more data."""
    values = {choice.name: choice.value for choice in state.recognizer.hyperparameters}
    return {"calibration": state.calibration.to_state(), **values}


def set_tuning(state: ComponentState, tuning: Mapping[str, Any]) -> None:
    state.calibration = Calibration.from_state(tuning.get("calibration"))
    for choice in state.recognizer.hyperparameters:
        choice.value = choice.parse(tuning[choice.name])
