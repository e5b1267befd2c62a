"""Device netlists, their models and the circuit solver."""
