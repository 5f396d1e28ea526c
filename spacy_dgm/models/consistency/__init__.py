"""Chieu and Teow's word chains, which make the uses of a word agree."""
