"""The order of the feature stack, and the paper's four vectors as indices into it."""

FEATURE_NAMES = ("T", "H", "T'", "H'", "dT", "H''", "i", "speed")
"""Planes of the (8, 60, 80) stack. Temperatures are K, heights km, and speed px a frame."""

FEATURE_SETS = {1: (0, 1), 2: (2, 3), 3: (4, 5), 4: (7, 6, 4)}
