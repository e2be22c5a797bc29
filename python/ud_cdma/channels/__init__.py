"""Noise, fading, multipath and precoding, on arrays."""

from .awgn import add_noise, noise_variance

__all__ = ["add_noise", "noise_variance"]
