"""One file a factory. spaCy imports them all at start-up, so they import their pipes late."""
