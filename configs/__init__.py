"""Configs for `spacy train`. They are installed as `spacy_dgm.configs`, for `init-config`."""
