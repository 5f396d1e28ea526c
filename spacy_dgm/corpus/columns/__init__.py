"""Files with a token a row: how they split into cells, and what each column means."""
