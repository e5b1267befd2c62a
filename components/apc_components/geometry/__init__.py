"""This folder handles points, polygons, metal nets and layout files in whole nm, and knows no device."""
