"""Results and the ΔT image in, irradiance now and ahead out. No clock, file, socket or thread."""
