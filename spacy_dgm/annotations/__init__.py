"""The border with spaCy's Docs: text to arrays, gold to arrays, and entities back."""
