"""A checkpoint is a function that brings back earlier weights, and frees the state of training."""

from collections.abc import Callable, Iterable
from functools import partial

Checkpoint = Callable[[], None]


def restoring(owner: object, attribute: str, value: object) -> Checkpoint:
    return partial(setattr, owner, attribute, value)


def combined(checkpoints: Iterable[Checkpoint]) -> Checkpoint:
    taken = list(checkpoints)

    def restore() -> None:
        for checkpoint in taken:
            checkpoint()

    return restore
