"""This folder handles a foundry's own cells: finding their files, fitting their ports, and wiring them."""
