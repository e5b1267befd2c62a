"""From gates to devices on lanes, and from matrices to settings."""
