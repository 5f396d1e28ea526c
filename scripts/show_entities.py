"""Print what a pipeline finds in sentences that it was not trained on."""

import argparse

import spacy

SENTENCES = [
    "Lee Ann Womack won a prize in Nashville.",
    "Northgate Systems hired Ingrid Halvorsen last year.",
    "On Friday, Tariq Mansour visited Valencia.",
    "A teacher at University of Ghana called Mei Chen.",
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipeline")
    parser.add_argument("--demo", action="store_true", help="say that this is a demonstration")
    arguments = parser.parse_args()
    for doc in spacy.load(arguments.pipeline).pipe(SENTENCES):
        print(f"\n{doc.text}")
        for entity in doc.spans.get("sc", doc.ents):
            print(f"    {entity.text:24} {entity.label_:8} confidence {entity._.confidence:.2f}")
    if arguments.demo:
        print(
            "\nThis is a demonstration, not a benchmark: the pipeline saw only a small, "
            "model-labelled sample.\nFor figures on real corpora, see docs/benchmarks.md."
        )
