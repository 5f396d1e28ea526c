"""The feature sets of the papers, for the configs in configs/papers/."""

from .encoder import FeatureSet
from .sets import affixes, window

_JIE_ARCS = [
    "word[0] head_word[0]",
    "word[0] head_word[0] dep[0]",
    "tag[0] head_tag[0]",
    "tag[0] head_tag[0] dep[0]",
]


def jie_chain_features(dependencies: bool = True) -> FeatureSet:
    """Jie, Muis and Lu's features for the linear-chain CRF."""
    token = [
        template for column in ("word", "tag", "shape") for template in window(column, [-1, 0])
    ]
    return FeatureSet(["bias", *token, *affixes([1, 2, 3]), *_JIE_ARCS * dependencies])


def jie_segment_features(dependencies: bool = True) -> FeatureSet:
    """Their features for the semi-Markov models."""
    columns = ("word", "tag", "shape")
    span = [f"{column}[{place}]" for column in columns for place in ("before", "after", "each")]
    span += [f"{column}[{place}]" for column in ("word", "tag") for place in ("first", "last")]
    span += [f"prefix{k}[first]" for k in (1, 2, 3)] + [f"suffix{k}[last]" for k in (1, 2, 3)]
    # The paper treats an outside word as a segment of one. Here it has only token features, so
    # these stand in, and the words of entities have them too.
    outside = [template for column in columns for template in window(column, [-1, 0, 1])]
    token = ["bias", *outside, *affixes([1, 2, 3]), *_JIE_ARCS * dependencies]
    return FeatureSet(token, ["word[all]", "length", *span])


def fu_features() -> FeatureSet:
    """Fu and Fu's templates for simple entities. A word's tag is its word-level chunk tag."""
    places = [[0], [-1, 0], [0, 1], [-1, 0, 1]]
    token = [" ".join(window(column, own)) for column in ("word", "tag") for own in places]
    return FeatureSet(["bias", *token])
