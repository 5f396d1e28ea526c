"""One folder a method. Each has a recognizer, which sees arrays and no Docs."""
