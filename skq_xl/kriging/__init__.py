"""Stochastic kriging: the linear algebra, the variance model, and the published and averaged fits."""
