"""Register the commands, and turn their errors into messages and exit codes."""

import os
import signal
import sys
import warnings

import typer
from confection import ConfigValidationError

from . import (
    annotate,
    audit,
    clusters,
    convert,
    distill,
    evaluate,
    explain,
    init_config,
    inspect,
    redact,
    serve,
    suggest,
    tag,
    train,
)
from .guard import guarded
from .output import showing_logs, warn

app = typer.Typer(
    help="Train, apply and examine spaCy pipelines for named entities.",
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    train.train,
    annotate.annotate,
    distill.distill,
    init_config.init_config,
    convert.convert,
    inspect.inspect,
    evaluate.evaluate,
    tag.tag,
    redact.redact,
    explain.explain,
    clusters.clusters,
    suggest.suggest,
    audit.audit,
    serve.serve,
):
    app.command()(guarded(command))


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings(), showing_logs():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        # Exit by an exception, so that a half-written output is removed.
        earlier = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        try:
            app(arguments, prog_name="spacy-dgm")
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
        except (ValueError, OSError, ImportError, MemoryError, ConfigValidationError) as error:
            warn(str(error).strip() or type(error).__name__, "Error")
            sys.exit(1)
        finally:
            signal.signal(signal.SIGTERM, earlier)
