"""Token scorers, whose scores a model adds up, and the tables of sparse weights."""
