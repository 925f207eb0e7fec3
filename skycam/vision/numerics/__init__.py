"""Filters, fits and limits that know nothing of the sky."""
