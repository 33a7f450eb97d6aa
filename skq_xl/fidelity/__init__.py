"""Many runs of a cheap experiment sharpen a few of an accurate one (Qi, Liu and Yang 2022)."""

from skq_xl.fidelity.fitting import fit_fidelity

__all__ = ["fit_fidelity"]
