"""Burst format 2, in which each radio runs free, and its joint receiver."""
