"""The versioned formats of models and calibrations, and their migrations."""
