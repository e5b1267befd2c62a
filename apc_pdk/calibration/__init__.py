"""Finding a made chip's errors from readings of power, and a simulated chip on which to try that."""
