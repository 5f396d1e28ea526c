"""Benchmarks. Each command prints tables and keeps them in figures/, from which `manual` writes."""

import os

# Speeds are for one thread. This must be set before NumPy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", BLIS_NUM_THREADS="1")
# A peer may load these libraries before spacy_dgm has switched their telemetry off.
for _switch in ("ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY"):
    os.environ.setdefault(_switch, "1")
