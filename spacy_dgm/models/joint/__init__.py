"""Finkel and Manning's joint parser and entity recognizer."""
