"""Look behind a prediction."""
