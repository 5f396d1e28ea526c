import sys
import threading

import pytest

import spacy_dgm

from ..conftest import sample, trained
from .cases import inputs


@pytest.mark.parametrize("factory", ["semicrf_ner", "embeddings", "perceptron_two_stage"])
def test_predicting_in_another_thread_does_not_change_what_fit_learns(factory):
    quiet, busy, done, counts = trained(factory), trained(factory), threading.Event(), []

    def predict():
        while not done.is_set():
            counts.append(len(list(busy.pipe(inputs(busy)))))

    thread, interval = threading.Thread(target=predict), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    thread.start()
    try:
        for nlp in (busy, quiet):
            spacy_dgm.fit(nlp, sample(20, seed=5), resume=True, epochs=4, given=False)
            done.set()
    finally:
        done.set()
        thread.join()
        sys.setswitchinterval(interval)
    assert counts and busy.pipeline[0][1].to_bytes() == quiet.pipeline[0][1].to_bytes()


def test_a_prediction_that_is_asked_for_during_an_epoch_waits_for_its_end(monkeypatch):
    nlp, events, has_waited_or_ended = trained("semicrf_ner"), [], threading.Event()
    pipe = nlp.get_pipe("semicrf_ner")
    wait, run_epoch = pipe.lock._changed.wait, pipe.trainer.run_epoch

    def recorded_wait(*arguments):
        has_waited_or_ended.set()
        return wait(*arguments)

    def predict():
        try:
            nlp("We visited Oslo.")
            events.append("prediction")
        finally:
            has_waited_or_ended.set()

    def run_epoch_beside_a_prediction(parts):
        thread.start()
        has_waited_or_ended.wait()
        loss = run_epoch(parts)
        events.append("epoch")
        return loss

    thread = threading.Thread(target=predict)
    monkeypatch.setattr(pipe.lock._changed, "wait", recorded_wait)
    monkeypatch.setattr(pipe.trainer, "run_epoch", run_epoch_beside_a_prediction)
    spacy_dgm.fit(nlp, sample(2), resume=True, epochs=1, given=False)
    thread.join()
    assert events == ["epoch", "prediction"]
