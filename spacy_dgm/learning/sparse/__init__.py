"""The learner of sparse weights, and its two optimizers."""
