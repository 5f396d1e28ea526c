import tracemalloc

import spacy_dgm
from spacy_dgm.components import zones
from spacy_dgm.corpus import batches
from spacy_dgm.tagging import stream


def test_two_processes_write_what_one_does(
    command, model_folder, sample_folder, tmp_path, monkeypatch
):
    monkeypatch.setattr(batches, "BATCH_DOCUMENTS", 7)
    command("tag", model_folder, sample_folder, "-o", tmp_path / "1.conllu")
    monkeypatch.delattr(stream.Job, "run")  # Now only other processes can do the work.
    command("tag", model_folder, sample_folder, "-o", tmp_path / "2.conllu", "--processes", 2)
    assert (tmp_path / "1.conllu").read_bytes() == (tmp_path / "2.conllu").read_bytes()
    assert len(spacy_dgm.read(tmp_path / "2.conllu")) == 80


def test_the_memory_of_tag_does_not_grow_with_the_input(
    command, model_folder, tmp_path, monkeypatch
):
    monkeypatch.setattr(batches, "BATCH_DOCUMENTS", 20)
    monkeypatch.setattr(zones, "KEPT_CHARACTERS", 50_000)
    peaks = []
    for n in (1, 300, 1200):
        rows = (" ".join(f"w{i}x{k}" + "y" * 60 for k in range(15)) + "\n" for i in range(n))
        (tmp_path / "text").write_text("".join(rows))
        tracemalloc.start()
        command("tag", model_folder, tmp_path / "text", "-o", tmp_path / "out.jsonl")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 500_000
