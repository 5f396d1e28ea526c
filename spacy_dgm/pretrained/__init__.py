"""Knowledge from outside: models by name, their pieces and vectors, clusters and encoders."""
