"""From the files that users have to Docs, and back. One module a format."""
