"""The decoders of the codes that halve: the paper's, and those grown in the same way."""
