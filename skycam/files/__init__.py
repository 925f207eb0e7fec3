"""Care with files: whole or absent however a run ends, and named safely in messages."""
