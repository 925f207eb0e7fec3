"""What is in the way or askew: the skyline, things on the window, and the mounting."""
