"""Token scorers give each word a score for each tag. Each kind has its own folder or file."""
