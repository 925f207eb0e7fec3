"""Trials that come as close to a real station as a machine without one allows."""
