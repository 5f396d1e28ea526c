"""The small network that turns word vectors into scores, for an encoder or for static vectors."""
