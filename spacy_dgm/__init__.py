"""Fast, exact and trainable named entity recognition for spaCy.

spaCy imports this package whenever it creates a `Language`, so the public functions are only
loaded when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .startup import import_thinc_without_pytorch_if_unneeded
from .telemetry import switch_off_telemetry

if TYPE_CHECKING:
    from .components.consistency import reconcile
    from .corpus.reading import read
    from .distillation.run import distill
    from .llm.run import annotate
    from .redaction.presidio import presidio_recognizer
    from .redaction.run import redact
    from .review.explanations import explain, k_best, spans_above
    from .review.findings import audit
    from .review.suggestions import suggest
    from .server.run import serve
    from .training.fit import fit
    from .training.recipe import train

__all__ = [
    "annotate",
    "audit",
    "distill",
    "explain",
    "fit",
    "k_best",
    "presidio_recognizer",
    "read",
    "reconcile",
    "redact",
    "serve",
    "spans_above",
    "suggest",
    "train",
]
_HOMES = {
    "annotate": ".llm.run",
    "distill": ".distillation.run",
    "audit": ".review.findings",
    "suggest": ".review.suggestions",
    "redact": ".redaction.run",
    "presidio_recognizer": ".redaction.presidio",
    "serve": ".server.run",
    "fit": ".training.fit",
    "train": ".training.recipe",
    "read": ".corpus.reading",
    "reconcile": ".components.consistency",
    **dict.fromkeys(["explain", "k_best", "spans_above"], ".review.explanations"),
}

switch_off_telemetry()
import_thinc_without_pytorch_if_unneeded()
import_module(".annotations.extensions", __name__).register()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
