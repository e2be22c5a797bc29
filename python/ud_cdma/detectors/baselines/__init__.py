"""The detectors that others are compared with, for any matrix. They are in Python only."""
