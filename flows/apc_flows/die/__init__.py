"""This package plans and draws the die round a routed circuit.

It chooses the die's size, and adds the fibre couplers with their leads, the pads with their wires, the
labels and the test structures. The routed circuit, without any of those, is called the core.
"""
