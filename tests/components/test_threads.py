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
