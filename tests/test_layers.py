import re
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "spacy_dgm"
# A part may import only those before it.
ORDER = [
    *(
        "arrays",
        "memory",
        "telemetry",
        "extras",
        "stored_names",
        "files",
        "trees",
        "hashing",
        "lattice",
        "candidates",
    ),
    *("annotations", "features", "pretrained", "scoring", "learning", "models", "components"),
    *("corpus", "tokenization", "evaluation", "training", "tagging", "review"),
    *("distillation", "server", "cli"),
    *("__init__", "__main__"),
]
WITHOUT_SPACY = ("hashing", "lattice", "candidates")


def sources():
    for path in PACKAGE.rglob("*.p*"):
        if path.suffix in (".py", ".pyi", ".pyx", ".pxd"):
            parts = path.relative_to(PACKAGE).parts
            yield Path(parts[0]).stem, len(parts), path.read_text(encoding="utf-8")


def test_imports_go_one_way():
    edges = {
        (part, module or name)
        for part, depth, text in sources()
        for module, name in re.findall(rf"from \.{{{depth}}}(?:(\w+)[\w.]*)? c?import (\w*)", text)
        if module or name in ORDER
    }
    assert ("models", "lattice") in edges
    assert [edge for edge in edges if ORDER.index(edge[0]) < ORDER.index(edge[1])] == []


def test_the_kernels_do_not_know_spacy_and_nothing_cimports_it():
    for part, _, text in sources():
        assert not re.search(r"(spacy|thinc)[\w.]* cimport|cimport (spacy|thinc)", text)
        assert not re.search(r"(?m)^\s*(from|import) spacy_dgm", text)
        assert part not in WITHOUT_SPACY or not re.search(r"(from|import) (spacy|thinc)", text)
