"""Get the English Web Treebank and its Universal NER entities, and verify their checksums.

`spacy project assets` only warns when a checksum is wrong, so this step stands in for it.
"""

import argparse
import hashlib
import sys
import urllib.request
from pathlib import Path

from spacy_dgm.atomic import replacing_file

HOST = "https://raw.githubusercontent.com"
TREES = "UniversalDependencies/UD_English-EWT/c491d62a7a0447946ac85b11308083ea61328ece"
EARLY_ENTITIES = "UniversalNER/UNER_English-EWT/0c7ce0debb13a7d304da656f16309397e8ff36ef"
ENTITIES = "UniversalNER/UNER_English-EWT/8ed072de2fd24022cc62458997fe96a8fe191ea4"
FILES = {
    "en_ewt-ud-train.conllu": (TREES, "ad8a043329b5418fa8b8a777f7eec9c7"),
    "en_ewt-ud-dev.conllu": (TREES, "0a56a10f0209307bb8f729e29a140ef7"),
    "en_ewt-ud-test.conllu": (TREES, "311aa12c9e3416b6ae99f6957e1589a5"),
    "en_ewt-ud-train.iob2": (EARLY_ENTITIES, "7e66cd6809f93fba27461f0a56a893ce"),
    "en_ewt-ud-dev.iob2": (ENTITIES, "290a1429124a66283f436694e3aa5a3a"),
    "en_ewt-ud-test.iob2": (ENTITIES, "e7911e98ecfa4f9a5fc2256b11900006"),
}


def get(address: str, checksum: str, target: Path) -> None:
    try:
        with urllib.request.urlopen(address, timeout=60) as response:
            data = response.read()
    except OSError as error:
        sys.exit(
            f"Cannot get {address}: {error}. To use files that you have, set the variable "
            "`corpora` to a folder with ewt/ in it."
        )
    found = hashlib.md5(data, usedforsecurity=False).hexdigest()
    if found != checksum:
        sys.exit(f"{address} has the MD5 checksum {found}, but {checksum} was expected.")
    with replacing_file(target) as file:
        file.write(data)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--corpora", default="", help="a folder with ewt/ in it, not to download")
    arguments = parser.parse_args()
    for name, (repository, checksum) in FILES.items():
        local = Path(arguments.corpora, "ewt", name).resolve().as_uri()
        address = local if arguments.corpora else f"{HOST}/{repository}/{name}"
        get(address, checksum, arguments.folder / name)
