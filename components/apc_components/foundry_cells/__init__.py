"""A foundry's own cells: finding their files, fitting them to our ports, and wiring their terminals."""
