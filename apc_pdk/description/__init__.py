"""What the user writes, and the ideal matrices that follow from it alone."""
