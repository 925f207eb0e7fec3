"""The FLIR pan-tilt unit."""
