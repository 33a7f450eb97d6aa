"""Checks of the data and of the fit. Each gives a Finding: a verdict in plain words, and the evidence for it."""
