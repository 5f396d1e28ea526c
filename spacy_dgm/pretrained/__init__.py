"""Build word clusters from vectors, from a language model's embeddings, or from plain text."""
