"""Write some random sentences of a DocBin to another."""

import argparse
import random

from spacy.tokens import DocBin
from spacy.vocab import Vocab


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("target")
    parser.add_argument("count", type=int)
    arguments = parser.parse_args()
    docs = DocBin().from_disk(arguments.source).get_docs(Vocab())
    sentences = [sentence for doc in docs for sentence in doc.sents]
    chosen = random.Random(0).sample(sentences, min(arguments.count, len(sentences)))
    DocBin(docs=(sentence.as_doc() for sentence in chosen)).to_disk(arguments.target)


if __name__ == "__main__":
    main()
