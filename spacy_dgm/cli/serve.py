from pathlib import Path
from typing import Annotated

import typer

from ..server import run
from . import options
from .roles import Role


def serve(
    model: Annotated[
        str | None,
        Role.MODEL,
        typer.Argument(help="A spaCy pipeline. With --learn, it can be left out."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535)] = 9090,
    host: Annotated[
        str,
        Role.NO_PATH,
        typer.Option(
            help="The address to listen on. Unless it is loopback, set SPACY_DGM_PASSWORD."
        ),
    ] = "127.0.0.1",
    learn: Annotated[
        Path | None,
        Role.LEARNING_FOLDER,
        typer.Option(
            metavar="DIR", help="Keep Label Studio's annotations here, and train on them."
        ),
    ] = None,
    data: Annotated[
        Path | None,
        Role.INPUT,
        typer.Option(help="An export, or other annotated data, to learn from too."),
    ] = None,
    lang: options.Lang = None,
    encoder: options.Encoder = None,
    embeddings: options.Embeddings = None,
) -> None:
    """Serve entities over HTTP, also as a Label Studio backend."""
    knowledge = {"lang": lang or "xx", "encoder": encoder, "embeddings": embeddings}
    run.serve(model, port=port, host=host, learn=learn, data=data, **knowledge)  # type: ignore[arg-type]
