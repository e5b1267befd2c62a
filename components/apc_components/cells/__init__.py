"""What a gdsfactory user calls: the cell functions of devices and gates, the PDK, and its SAX models."""
