"""The scorer that reads static word vectors."""
