"""The figures of a report that neither pass nor fail a chip, such as its loss, power and bandwidth."""
