"""Whether a frame is a picture of the sky, and which of its pixels are."""
