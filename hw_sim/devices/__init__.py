"""Devices that speak bytes, written from the protocols and not from the drivers."""
