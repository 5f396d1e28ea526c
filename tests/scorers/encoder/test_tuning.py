"""The learner that tunes an encoder. These need PyTorch: `make test-encoder`."""

import logging
import os
import pickle

import numpy as np
import pytest
import spacy
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc
from spacy.training import Example

import spacy_dgm
from spacy_dgm.base.arrays import from_bfloat
from spacy_dgm.scorers.encoder.export import exported_encoder
from spacy_dgm.scorers.pretrained.cache import caching
from spacy_dgm.tasks.train.validation import Training
from spacy_dgm.text.docs.given import tokens_only
from spacy_dgm.text.docs.text import Text

from ...conftest import ROOT, python, sample
from ...finite_differences import slope
from ...tiny_transformer import WITHOUT_TORCH, save, torch

progress = pytest.importorskip("spacy_dgm.scorers.encoder.tuning.progress")
EagerAdamW = pytest.importorskip("spacy_dgm.scorers.encoder.tuning.optimizer").EagerAdamW
Tuner = pytest.importorskip("spacy_dgm.scorers.encoder.tuning.tuner").Tuner

QUICK = {"epochs": 2, "encoder_rate": 0.003, "learn_rate": 0.003, "depth": 2, "bfloat16": False}


@pytest.fixture(scope="module")
def name(tmp_path_factory):
    return save(tmp_path_factory.mktemp("encoder"), "roberta", "BPE")


@pytest.fixture
def tunings(monkeypatch):
    """Each tuning's tuner, examples, task and tags, and the sum of its starting weights."""
    found, tune = [], Tuner.tune

    def record(tuner, examples, task, tags, *rest):
        start = sum(float(weights.detach().sum()) for weights in tuner._encoder.parameters())
        found.append((tuner, examples, task, tags, start))
        return tune(tuner, examples, task, tags, *rest)

    monkeypatch.setattr(Tuner, "tune", record)
    return found


def blank(name, factory="semicrf_ner", **settings):
    nlp = spacy.blank("xx")
    model = {"@architectures": "spacy_dgm.TunedEncoder.v1", "name": name, **QUICK, **settings}
    nlp.add_pipe(factory, name="ner", config={"model": model})
    return nlp


def fitted(name, factory="semicrf_ner", seed=0, **settings):
    nlp = blank(name, factory, **settings)
    spacy_dgm.fit(nlp, sample(15, vocab=nlp.vocab), given=factory == "dgm_ner", seed=seed)
    return nlp


@pytest.fixture(scope="module")
def tuned(name):
    return fitted(name, epochs=30)


def scorer_of(nlp):
    return nlp.get_pipe("ner").recognizer.ensemble.learners[-1].scorer


def vectors(nlp, text="We met Rosa Berg in Oslo ."):
    return from_bfloat(scorer_of(nlp).encode(Text([Doc(nlp.vocab, text.split())])).read())


def f1(nlp, given=False):
    golds = sample(8, seed=1, vocab=nlp.vocab)
    docs = [doc.copy() if given else tokens_only(doc, nlp.vocab) for doc in golds]
    for doc in docs:
        doc.set_ents([], default="missing")
    return nlp.evaluate(list(map(Example, docs, golds)))["ents_f"]


def without_sparse_features(nlp):
    nlp = pickle.loads(pickle.dumps(nlp))
    [share] = [h for h in nlp.get_pipe("ner").recognizer.hyperparameters if "share" in h.name]
    share.value = 1.0
    return nlp


def test_the_tuned_encoder_finds_entities_without_the_sparse_features(tuned, name):
    assert f1(without_sparse_features(tuned)) > 0.6
    assert not np.array_equal(
        scorer_of(tuned).encoder.exported.graph, exported_encoder(name, 2).graph
    )


@pytest.mark.parametrize("factory", ["crf_ner", "dgm_ner", "nested_ner", "joint_parse_ner"])
def test_each_component_is_tuned_and_saved(factory, name, tunings, tmp_path):
    nlp = fitted(name, factory, epochs=12)
    nlp.to_disk(tmp_path)
    given = factory == "dgm_ner"
    assert len(tunings) == 1
    assert f1(spacy.load(tmp_path), given) == f1(nlp, given) > 0.7


def test_it_tags_without_pytorch(tuned, tmp_path):
    tuned.to_disk(tmp_path)
    printed = python("-c", WITHOUT_TORCH, tmp_path, env={**os.environ, "HF_HUB_OFFLINE": "1"})
    assert printed.strip() == str([("Rosa Berg", "PER"), ("Oslo", "LOC")])


@pytest.mark.parametrize("bfloat16", [False, True])
def test_the_export_scores_as_the_pytorch_modules_do(bfloat16, name, tunings):
    nlp = fitted(name, bfloat16=bfloat16, context="sentence")
    [(tuner, examples, _, tags, _)] = tunings
    batch = examples.data.batch
    _, scorer_of(nlp).head = tuner.exported(tags)
    tuner._encoder.eval()
    with torch.no_grad():
        of_words = tuner._vectors(examples, np.arange(batch.n_words), batch.bounds)
        expected = tuner._head(of_words, batch.bounds, 0, 0).numpy()
    # The export alone has the bias to rare labels.
    expected += scorer_of(nlp).head.output_bias - tuner._head.to_arrays().output_bias
    found = scorer_of(nlp).predict(batch)
    assert np.abs(found - expected).mean() < 0.03 * expected.std()


def test_the_epochs_train_a_second_head_beside_the_tuned_one(name, tunings):
    nlp = without_sparse_features(fitted(name, epochs=1, encoder_rate=1e-6, learn_rate=1e-6))
    [(tuner, _, _, tags, _)] = tunings
    with_both, both = f1(nlp), scorer_of(nlp).head
    _, tuned = tuner.exported(tags)
    np.testing.assert_array_equal(both.hidden[:, : len(tuned.hidden_bias)], tuned.hidden)
    scorer_of(nlp).head = tuned
    assert with_both > f1(nlp) + 0.1


def test_the_gradient_reaches_the_lowest_encoder_layer_through_the_lattice(name, tunings):
    fitted(name, epochs=1)
    [(tuner, examples, task, *_)] = tunings
    sequences = np.arange(4)
    part, weights = examples.data.take(sequences), tuner._encoder.trainable_parts()[0][-1]
    tuner._encoder.eval()

    def loss():
        of_words = tuner._vectors(examples, examples.words_of(sequences), part.batch.bounds)
        scores = tuner._head(of_words, part.batch.bounds, 0, 0)
        losses, gradient = task.loss(part, scores.detach().numpy())
        weights.grad = None
        scores.backward(torch.from_numpy(gradient))
        return losses.sum()

    loss()
    gradient = weights.grad.numpy().copy()
    slopes = [slope(loss, weights.detach().numpy(), cell) for cell in range(6)]
    assert np.abs(slopes).max() > 0.1
    np.testing.assert_allclose(gradient[:6], slopes, rtol=0.03, atol=0.02)


def test_the_eager_optimizer_takes_the_steps_of_adamw():
    torch.manual_seed(0)
    ours, plain, inputs = torch.nn.Linear(4, 3), torch.nn.Linear(4, 3), torch.randn(5, 6, 4)
    plain.load_state_dict(ours.state_dict())
    EagerAdamW(dict.fromkeys(ours.parameters(), 0.2), 0.01, set()).factor = 0.5
    adam = torch.optim.AdamW(plain.parameters(), 0.1, (0.9, 0.98), weight_decay=0.01)
    for rows in inputs:
        for module in (ours, plain):
            module(rows).square().sum().backward()
        adam.step()
        adam.zero_grad()
    torch.testing.assert_close(ours.state_dict(), plain.state_dict())


def test_unknown_tokens_are_not_taught_as_outside(name):
    def f1_with_most_names(kind):
        nlp = blank(name, epochs=10)
        docs = sample(40, vocab=nlp.vocab)
        for doc in docs[12:]:
            doc.set_ents([], **{kind: list(doc.ents)}, default="unmodified")
        spacy_dgm.fit(nlp, docs, given=False)
        return f1(without_sparse_features(nlp))

    assert f1_with_most_names("missing") > f1_with_most_names("outside") + 0.25


def test_a_model_that_learns_a_margin_between_labels_is_corrected_more(name):
    def usual_slope(labels):
        nlp = blank(name, epochs=1)
        docs = [Doc(nlp.vocab, ["See", own], ents=["O", f"B-{own}"]) for own in labels]
        spacy_dgm.fit(nlp, docs)
        return nlp.get_pipe("ner").calibration.line.weights[0]

    assert usual_slope("ABCDE") < usual_slope("ABCD") < 0.4


def test_by_default_all_layers_are_tuned_and_sentences_are_read_in_context_too(name, tunings):
    nlp = fitted(name, depth=None, epochs=1)
    [(tuner, *_)] = tunings
    assert len(tuner._encoder.trainable_parts()) == 6 and scorer_of(nlp).style.in_context_too


def test_by_sentence_one_gets_the_same_entities_alone_and_in_a_document(name):
    tuned = fitted(name, epochs=30, context="sentence")

    def found(docs):
        return [(e.text, e.label_) for doc in tuned.pipe(docs) for e in doc.ents]

    [gold] = sample(1, seed=2, vocab=tuned.vocab)
    alone = [tokens_only(sentence.as_doc(), tuned.vocab) for sentence in gold.sents]
    assert found([Doc.from_docs(alone)]) == found(alone) != []


@pytest.mark.parametrize("ending", [KeyboardInterrupt, SystemExit, MemoryError])
def test_an_interrupted_tuning_goes_on_to_the_same_weights(ending, name, monkeypatch, caplog):
    expected, step, steps = vectors(fitted(name)), Tuner._step, []

    def interrupted(*arguments):
        steps.append(1)
        if len(steps) == 7:
            raise ending
        return step(*arguments)

    monkeypatch.setattr(progress, "SAVING_INTERVAL", 0 if ending is MemoryError else 1e9)
    monkeypatch.setattr(Tuner, "_step", interrupted)
    with pytest.raises(ending):
        fitted(name)
    with caplog.at_level(logging.INFO, "spacy_dgm"):
        fitted(name, seed=1)
        assert "goes on" not in caplog.text
        np.testing.assert_array_equal(vectors(fitted(name)), expected)
    assert "goes on from step 6 " in caplog.text


def test_an_interrupted_export_loses_no_step_and_a_finished_fit_leaves_no_progress(
    name, monkeypatch, tmp_path
):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setenv("SPACY_DGM_CACHE", str(tmp_path))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Tuner, "exported", interrupt)
        fitted(name)
    [saved] = [path for path in tmp_path.rglob("*") if path.stat().st_size > 10_000]
    monkeypatch.setattr(Tuner, "_step", None)
    fitted(name)
    assert not saved.exists()


def test_a_huge_token_does_not_make_a_huge_step(name, tunings):
    nlp = blank(name, epochs=1)
    # Our tokenizer would cut this word, but a column file's tokens are taken as they are.
    blob = Doc(nlp.vocab, ["see", "qzx7" * 5000], ents=["O", "O"])
    spacy_dgm.fit(nlp, [*sample(3, vocab=nlp.vocab), blob], given=False)
    [(_, examples, *_)] = tunings
    last = np.array([len(examples.lengths) - 1])
    assert 30 < examples.padded(examples.words_of(last), np.array([0, 2])).ids.size < 50


def test_a_pipeline_that_was_saved_before_its_first_update_can_be_tuned(name, tmp_path):
    nlp = blank(name)
    examples = [Example(tokens_only(doc, nlp.vocab), doc) for doc in sample(3, vocab=nlp.vocab)]
    nlp.initialize(lambda: examples)
    nlp.to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    nlp.update(examples)
    assert not np.array_equal(
        scorer_of(nlp).encoder.exported.graph, exported_encoder(name, 2).graph
    )


def test_fits_after_a_resumed_training_start_from_the_pretrained_weights(tuned, tunings, tmp_path):
    tuned.to_disk(tmp_path)
    with pytest.warns(UserWarning):
        nlp = spacy_dgm.train(sample(4), base=tmp_path, component=None, resume=True)
    for seed in (1, 2):
        spacy_dgm.fit(nlp, sample(1, seed, nlp.vocab), given=False, epochs=1)
    first, second = (start for *_, start in tunings)
    assert first == second


def test_the_cache_never_gives_one_model_the_vectors_of_another(name):
    models = [fitted(name, seed=seed) for seed in (0, 1)]
    with caching():
        cached = [vectors(nlp) for nlp in models]
    assert not np.array_equal(*cached)
    np.testing.assert_array_equal(cached, [vectors(nlp) for nlp in models])


def test_the_scores_come_from_text_that_the_encoder_has_not_learnt(name, tunings, monkeypatch):
    assessed, assess = [], Training._assess

    def record(training, golds):
        assessed.append((len(tunings), sum(map(len, golds))))
        return assess(training, golds)

    monkeypatch.setattr(Training, "_assess", record)
    docs, settings = sample(15), {f"model.{key}": value for key, value in QUICK.items()}
    nlp = spacy_dgm.train(docs, lang="xx", encoder=name, tune=True, settings=settings)
    [(n_tunings, n_held_out)] = assessed
    first, second = (examples.data.batch.n_words for _, examples, *_ in tunings)
    assert n_tunings == 1 and len({start for *_, start in tunings}) == 1
    assert first + n_held_out == second == sum(map(len, docs))
    assert nlp.meta["performance"]["ents_f"] > 0.5


def test_each_fold_of_an_audit_starts_from_the_pretrained_weights(name, tunings):
    spacy_dgm.audit(sample(1), encoder=name, tune=True)
    assert len(tunings) > 1
    assert len({start for *_, start in tunings}) == 1


def test_spacy_train_tunes_from_the_config(name, sample_folder, tmp_path):
    overrides = {f"components.semicrf_ner.model.{k}": v for k, v in {"name": name, **QUICK}.items()}
    overrides |= {f"paths.{s}": str(sample_folder / f"{s}.conllu") for s in ("train", "dev")}
    config = ROOT / "configs" / "tuned.cfg"
    spacy_train(config, tmp_path, overrides={**overrides, "training.max_epochs": 2})
    nlp = spacy.load(tmp_path / "model-best")
    scorer = nlp.get_pipe("semicrf_ner").recognizer.ensemble.learners[-1].scorer
    assert nlp.meta["performance"]["ents_f"] > 0.7
    assert not np.array_equal(scorer.encoder.exported.graph, exported_encoder(name, 2).graph)


def test_more_training_of_a_saved_model_leaves_its_encoder_and_says_so(tuned, tmp_path):
    tuned.to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    with pytest.warns(UserWarning, match="changes only the network"):
        spacy_dgm.fit(nlp, sample(5, seed=3, vocab=nlp.vocab), resume=True, given=False, epochs=1)
    np.testing.assert_array_equal(vectors(nlp), vectors(tuned))
    assert f1(nlp) > 0.7


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device": "cuda:99"}, "cannot use the device 'cuda:99'"),
        ({"device": "abacus"}, "cannot use the device 'abacus'"),
        ({"depth": 7}, "depth must be from 1 to 6"),
        ({"encoder_rate": 1}, "encoder_rate must be"),
    ],
)
def test_a_bad_setting_is_named(settings, message, name):
    with pytest.raises(ValueError, match=message):
        fitted(name, **settings)


@pytest.mark.parametrize(("depth", "n_taps"), [(1, 1), (2, 2), (6, 3)])
def test_the_depth_decides_which_encoder_layers_are_read(depth, n_taps, name):
    assert exported_encoder(name, depth).width == 32 * n_taps
