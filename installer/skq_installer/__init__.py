"""Builds skq.xlam and skq.oxt, and installs, checks and removes them."""
