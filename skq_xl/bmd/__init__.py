"""Benchmark doses: the benchmark response, inverting a curve, the bounds and the flags."""
