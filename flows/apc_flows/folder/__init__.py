"""A build's folder: how its files are named, written and read, and how one folder replaces another.

`formats` holds the stored form of the JSON files. `output_files` guards the files that other commands write.
"""
