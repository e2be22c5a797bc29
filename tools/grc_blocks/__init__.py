"""Companion's blocks. `form` writes one from its fields; each other module lists `BLOCKS`."""
