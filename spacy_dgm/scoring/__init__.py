"""Token scorers: words in, and a score for each word and tag out. One folder a kind of scorer."""
