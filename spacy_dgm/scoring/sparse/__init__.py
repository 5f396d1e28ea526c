"""The scorer of sparse features, and its tables of weights."""
