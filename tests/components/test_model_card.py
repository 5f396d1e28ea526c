import json
import re

import spacy

import spacy_dgm
from spacy_dgm.pretrained.licences import licence_of

from ..conftest import pipeline, python, sample, trained


def card_of(folder):
    return (folder / "README.md").read_text(encoding="utf-8")


def test_the_card_has_the_data_the_scores_and_the_command_but_no_path(
    command, sample_folder, tmp_path
):
    data = sample_folder / "train.conllu"
    options = ["--lang", "xx", "--rename", "PER=<b>a|b", "--no-refit"]
    command("train", data, *options, "-o", tmp_path / "model")
    card, meta = (
        card_of(tmp_path / "model"),
        json.loads((tmp_path / "model/meta.json").read_bytes()),
    )
    docs = spacy_dgm.read(data)
    assert f"| Given as gold | {len(docs)} | {sum(map(len, docs)):,} |" in card
    assert re.search(rf"\| Overall .* {100 * meta['performance']['ents_f']:.1f} \|", card)
    assert f"    spacy-dgm train {data.name} --lang xx --no-refit --rename" in card
    assert r"| \<b\>a\|b |" in card and str(sample_folder) not in card + json.dumps(meta)
    (tmp_path / "packages").mkdir()
    python("-m", "spacy", "package", tmp_path / "model", tmp_path / "packages", "--build", "none")
    assert card_of(next((tmp_path / "packages").iterdir())) == card


def test_training_again_drops_scores_that_no_longer_hold(tmp_path):
    nlp = pipeline("semicrf_ner")
    history = spacy_dgm.fit(nlp, sample(10), dev=sample(4, seed=1), epochs=2)
    assert nlp.meta["performance"] == {"ents_f": max(epoch.dev_f for epoch in history)}
    spacy_dgm.fit(nlp, sample(5, seed=2), epochs=1, resume=True)
    nlp.to_disk(tmp_path)
    assert "Nothing has been measured" in card_of(tmp_path)
    assert re.findall(r"Given as gold \| (\d+)", card_of(tmp_path)) == ["10", "5"]


def test_labels_that_a_model_made_are_called_so(tmp_path):
    draft = {"text": "We met Rosa.", "label": [[7, 11, "PER"]], "meta": {"drafted_by": "tiny"}}
    (tmp_path / "drafts.jsonl").write_text(json.dumps(draft))
    spacy_dgm.train(sample(10), lang="xx", weak=tmp_path / "drafts.jsonl", output=tmp_path / "a")
    assert "model-labelled by tiny" in card_of(tmp_path / "a")
    texts = [doc.text for doc in sample(40, seed=3)]
    spacy_dgm.distill(tmp_path / "a", texts, epochs=3).to_disk(tmp_path / "b")
    assert "ents_f" not in spacy.load(tmp_path / "b").meta["performance"]
    assert "Model-labelled by the teacher" in card_of(tmp_path / "b")
    assert "not accuracy" in card_of(tmp_path / "b") and texts[0][:20] not in card_of(
        tmp_path / "b"
    )


def test_the_encoders_licence_travels_with_its_weights(tmp_path):
    (tmp_path / "README.md").write_text("---\nlanguage: en\nlicense: mit\n---\nlicense: other")
    nlp = trained("encoder")
    nlp.get_pipe("encoder").recognizer.ensemble.scorers[1].source.licence = licence_of(
        str(tmp_path), None
    )
    nlp.to_disk(tmp_path / "a")
    spacy.load(tmp_path / "a").to_disk(tmp_path / "b")
    assert "That model's licence, mit, applies" in card_of(tmp_path / "b")


def test_a_card_that_a_user_has_edited_is_never_replaced(tmp_path):
    nlp = trained("semicrf_ner")
    nlp.to_disk(tmp_path)
    nlp.meta["name"] = "people"
    nlp.to_disk(tmp_path)
    assert "# xx_people" in card_of(tmp_path)
    (tmp_path / "README.md").write_text(edited := card_of(tmp_path).replace("finds", "found"))
    nlp.to_disk(tmp_path)
    spacy_dgm.train(sample(10), lang="xx", output=tmp_path, refit=False)
    assert card_of(tmp_path) == edited
