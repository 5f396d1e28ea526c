"""The factories, and the pipes that adapt a recognizer to spaCy."""
