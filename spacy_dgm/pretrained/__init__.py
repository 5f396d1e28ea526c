"""Pretrained knowledge: models found by name, their word pieces, vectors, clusters, encoders."""
