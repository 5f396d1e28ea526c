"""Find a Hugging Face model by its name or folder."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from ..extras import require


def version_of(name: str, extra: str) -> str:
    """Return a string that identifies the model and changes when it does. No weights are read.

    `extra` is the package extra that an error suggests if huggingface_hub is missing.
    """
    folder = Path(name).expanduser()
    if not folder.is_dir():
        return f"{name}@{_download_config(name, extra).parent.name}"
    if not (folder / "config.json").is_file():
        raise ValueError(
            f"The folder {name} has no config.json, so it is not a Hugging Face model. Name a "
            "folder that transformers' save_pretrained wrote, with the model and its tokenizer."
        )
    files = [(path.name, path.stat()) for path in sorted(folder.iterdir()) if path.is_file()]
    listing = [folder.resolve(), *((n, stat.st_size, stat.st_mtime_ns) for n, stat in files)]
    return hashlib.sha256(repr(listing).encode()).hexdigest()


def file_finder(name: str, extra: str) -> Callable[[str], Path | None]:
    """Return a function from a file's name to its local path, or to None if the model lacks it.

    The function downloads the file, unless the model is a folder.
    """
    folder = Path(name).expanduser()
    if folder.is_dir():
        return lambda file: folder / file if (folder / file).is_file() else None
    _download_config(name, extra)
    hub = require("huggingface_hub", extra=extra, purpose="A Hugging Face model")
    errors = require("huggingface_hub.errors", extra=extra, purpose="A Hugging Face model")

    def find(file: str) -> Path | None:
        try:
            return Path(hub.hf_hub_download(name, file))
        except errors.EntryNotFoundError:
            return None
        except Exception as error:
            raise OSError(f"Cannot download {file} of {name}: {error}") from error

    return find


def _download_config(name: str, extra: str) -> Path:
    """Download the model's config.json and return its path. Offline, an earlier copy is used.

    The file lies in a folder that is named for the model's commit.
    """
    if Path(name).is_absolute() or name.startswith((".", "~")) or Path(name).exists():
        raise ValueError(
            f"There is no model's folder at {name}. If it has moved, give its new path, with "
            "--encoder or --embeddings, or as the model's `name` in the config."
        )
    hub = require("huggingface_hub", extra=extra, purpose="A Hugging Face model")
    errors = require("huggingface_hub.errors", extra=extra, purpose="A Hugging Face model")
    try:
        return Path(hub.hf_hub_download(name, "config.json"))
    except Exception as error:  # the HTTP client's kinds differ between the hub's releases
        was_refused = isinstance(error.__cause__, errors.HfHubHTTPError)
        if was_refused or isinstance(error, errors.HfHubHTTPError | errors.HFValidationError):
            raise ValueError(
                f"{name!r} is no folder, and Hugging Face gives no model of that name. Check the "
                "spelling, as in FacebookAI/roberta-base. For a private or gated model, log in "
                "with `hf auth login`."
            ) from error
        raise ValueError(
            f"{name!r} is no folder, and Hugging Face cannot be reached to download it. Connect "
            "to the network, and unset HF_HUB_OFFLINE; or copy the model here and name its folder."
        ) from error
