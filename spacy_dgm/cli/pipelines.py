"""The pipeline that `train` and `init-config` start from."""

from pathlib import Path
from typing import Any, NamedTuple

from spacy.language import Language
from thinc.api import Config

from .options import COMPONENTS, blank_pipeline, load_pipeline
from .output import warn

_RECOGNISERS = ("ner", "beam_ner", *COMPONENTS)
_WITH_TOKEN_SCORERS = ("semicrf_ner", "dgm_ner", "crf_ner", "nested_ner")


class Knowledge(NamedTuple):
    """The options that bring knowledge from outside the training data."""

    clusters: Path | None = None
    gazetteers: list[Path] | None = None
    encoder: str | None = None
    embeddings: str | None = None

    @property
    def option(self) -> str | None:
        """The one that adds a token scorer."""
        return "--encoder" if self.encoder else "--embeddings" if self.embeddings else None

    def settings(self, nlp: Language, factory: str) -> dict[str, Any]:
        """Those that add it to a component. `doc_consistency` reads the encoder before it."""
        extra: dict[str, Any] = {}
        if self.clusters:
            extra["clusters"] = {"@misc": "spacy_dgm.Clusters.v1", "path": str(self.clusters)}
        if self.gazetteers:
            paths = list(map(str, self.gazetteers))
            extra["gazetteer"] = {"@misc": "spacy_dgm.Gazetteer.v1", "paths": paths}
        model: dict[str, Any] = {"features": {"extra": extra}} if extra else {}
        if self.encoder and self.embeddings:
            raise ValueError("Use --encoder or --embeddings, not both. An encoder has its own.")
        if (name := self.encoder or self.embeddings) and factory != "doc_consistency":
            if factory not in _WITH_TOKEN_SCORERS:
                raise ValueError(
                    f"{self.option} serves {', '.join(_WITH_TOKEN_SCORERS)}, not {factory}."
                )
            architecture = "FrozenEncoder" if self.encoder else "StaticVectors"
            model = Config(nlp.get_factory_meta(factory).default_config["model"]).merge(model)  # type: ignore[index]
            model.update({"@architectures": f"spacy_dgm.{architecture}.v1", "name": name})
        return {"model": dict(model)} if model else {}


def assemble(
    component: str,
    lang: str | None,
    base: str | None,
    settings: dict[str, Any],
    knowledge: Knowledge,
) -> tuple[Language, list[str]]:
    """The pipeline, and the names of the components that are new in it."""
    if component not in COMPONENTS:
        raise ValueError(f"There is no component {component!r}. Use {', '.join(COMPONENTS)}.")
    if not base and not lang:
        raise ValueError("Name the language with --lang, as in --lang en, or a --base pipeline.")
    nlp = load_pipeline(base) if base else blank_pipeline(lang)
    if base and lang and lang != nlp.lang:
        raise ValueError(f"--lang is {lang}, but the language of {base} is {nlp.lang}.")
    recognisers = [n for n in nlp.component_names if nlp.get_pipe_meta(n).factory in _RECOGNISERS]
    added = [component]
    for name in recognisers:
        if component != "doc_consistency" or nlp.get_pipe_meta(name).factory == component:
            # Its entities would count as preset, and leave the new component little to decide.
            nlp.remove_pipe(name)
            warn(f"'{component}' replaces '{name}' of the base pipeline.", "Note")
    if component == "doc_consistency" and not recognisers:
        added.insert(0, "semicrf_ner")
        nlp.add_pipe("semicrf_ner", config=knowledge.settings(nlp, "semicrf_ner"))
    elif component == "doc_consistency" and knowledge.option:
        raise ValueError(
            f"{knowledge.option} is for the component before {component}, which {base} has."
        )
    nlp.add_pipe(component, config=Config(knowledge.settings(nlp, component)).merge(settings))
    return nlp, added
