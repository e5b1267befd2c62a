"""This folder holds what a gdsfactory user calls: cells of devices and gates, the PDK and SAX models."""
