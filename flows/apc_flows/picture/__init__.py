"""layout.png, and the colours in which a layout is shown."""
