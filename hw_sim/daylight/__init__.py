"""Skies whose clouds have a height and an optical depth, so that the irradiance is known too."""
