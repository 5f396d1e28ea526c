"""The scorer that reads a pretrained encoder."""
