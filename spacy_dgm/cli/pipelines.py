"""The pipeline that `train` and `init-config` start from."""

from typing import Any

from spacy.language import Language
from thinc.api import Config

from ..training.pipelines import Knowledge
from .options import COMPONENTS, blank_pipeline, load_pipeline
from .output import warn

_RECOGNISERS = ("ner", "beam_ner", *COMPONENTS)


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
