"""Thinc models that score candidates, and their sparse optimisers."""
