"""Which entries of a folder belong to a saved spaCy pipeline."""

import json
from pathlib import Path

META, CONFIG = "meta.json", "config.cfg"


def pipeline_parts(folder: Path) -> set[str]:
    """Return the names of the pipeline's own files and folders, or none if there is no pipeline."""
    if not (folder / META).is_file() or not (folder / CONFIG).is_file():
        return set()
    try:
        components = set(json.loads((folder / META).read_bytes()).get("components", []))
    except (ValueError, AttributeError, TypeError):
        return set()
    names = {META, CONFIG, "tokenizer", "vocab", *components}
    return {entry.name for entry in folder.iterdir() if entry.name in names}
