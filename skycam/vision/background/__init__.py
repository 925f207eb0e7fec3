"""The clear sky, the shutter and the window, each with its uncertainty."""
