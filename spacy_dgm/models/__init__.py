"""The five methods, each in a folder. Each has a recognizer, which sees arrays and no Docs."""
