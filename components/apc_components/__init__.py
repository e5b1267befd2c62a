"""gdsfactory cells for APC devices and gates."""
