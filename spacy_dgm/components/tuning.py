"""What is fitted to dev data once the weights are final: hyperparameters, and the calibration."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from spacy.training import Example

from ..annotations.gold import read_gold
from ..learning.calibration import Calibration
from ..scoring.token_scorer import Hyperparameter

if TYPE_CHECKING:
    from .pipe import EntityPipe


class DevSet:
    """Examples that a pipe does not train on, read once."""

    def __init__(self, pipe: "EntityPipe", examples: Sequence[Example]) -> None:
        self.pipe, self.examples = pipe, examples
        self.text = pipe.read(example.predicted for example in examples)
        pipe.text_strings.add_annotations(doc for eg in examples for doc in (eg.x, eg.y))
        numbers = {label: number for number, label in enumerate(pipe.labels)}
        self.gold = read_gold(
            self.text,
            [example.reference for example in examples],
            lambda label: numbers.setdefault(label, len(numbers)),
            pipe.spans_key,
        )

    def score(self) -> float:
        """The F1 of the weights of the moment."""
        return self.gold.f_score(self.pipe.decode(self.text))

    def tune(self) -> None:
        for hyperparameter, candidates in self.pipe.choices():
            self.choose(hyperparameter, candidates)
        if self.pipe.gives_confidences:
            found = self.gold.scorable(self.pipe.decode(self.text))
            right = found.among(self.gold.entities)
            self.pipe.calibration = Calibration.fitted(found.confidences, right)

    def choose(self, hyperparameter: Hyperparameter, candidates: Sequence[Any]) -> None:
        scores = {}
        for candidate in candidates:
            hyperparameter.value = candidate
            scores[candidate] = self.score()
        hyperparameter.value = max(scores, key=scores.__getitem__)


def tuning_of(pipe: "EntityPipe") -> dict[str, Any]:
    """What `tune` found: to be saved, or carried over to weights that are trained on more data."""
    values = {choice.name: choice.value for choice in pipe.recognizer.hyperparameters}
    return {"calibration": pipe.calibration.to_state(), **values}


def set_tuning(pipe: "EntityPipe", state: Mapping[str, Any]) -> None:
    pipe.calibration = Calibration.from_state(state.get("calibration"))
    for choice in pipe.recognizer.hyperparameters:
        choice.value = choice.parse(state[choice.name])
