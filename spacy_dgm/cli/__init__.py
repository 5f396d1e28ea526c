"""The `spacy-dgm` command. One file a subcommand."""
