"""The mask, and the numbers that sum it up."""
