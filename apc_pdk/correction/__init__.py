"""Settings that make up for a chip's known errors, and the yield of chips before and after that."""
