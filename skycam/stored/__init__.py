"""The formats in which a segmenter's memory is stored, and their migrations."""
