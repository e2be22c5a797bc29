"""Samples in, packets out, and the reverse, on arrays and without GNU Radio."""
