"""Explain predictions, choose the texts to label next, and find labels that are probably wrong."""
