"""What the factories of flat entities declare to spaCy."""

from typing import Any

ENTITY_META: dict[str, Any] = {
    "assigns": ["doc.ents", "token.ent_iob", "token.ent_type"],
    "default_score_weights": {"ents_f": 1.0, "ents_p": 0.0, "ents_r": 0.0, "ents_per_type": None},
}


def defaults(features: str = "spacy_dgm.DefaultFeatures.v1", **settings: Any) -> dict[str, Any]:
    return {
        "model": {"@architectures": "spacy_dgm.SparseLinear.v1", "features": {"@misc": features}},
        "optimizer": {"@misc": "spacy_dgm.AdaGrad.v1"},
        "scorer": {"@scorers": "spacy.ner_scorer.v1"},
        **settings,
    }
