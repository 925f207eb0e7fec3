"""Days of frames in the Dryad layout: read, written and replayed."""
