"""Seeded random netlists, each with its matrices from one dense solve that shares no code with apc-pdk."""

from itertools import product

import numpy as np


def random_matrix(rng, n, type):
    gaussian = rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n))
    unitaries = [np.linalg.qr(gaussian)[0]] * 3 + [np.eye(n), np.eye(n)[rng.permutation(n)]]
    unitary = unitaries[rng.integers(len(unitaries))].astype(complex)
    if type == "U":
        return unitary
    gains = rng.uniform(0.3, 1.5, n)
    if type == "M":
        gains *= rng.random(n) > 0.2
    return unitary * gains @ (np.linalg.qr(gaussian.T)[0] if rng.random() < 0.7 else np.eye(n))


class RandomCircuit:
    def __init__(self, seed, loops=None, size=7, rich=False):
        """`rich` adds other dimensions and architectures, discards, sources, receivers and amplifiers."""
        self.rng = rng = np.random.default_rng(seed)
        self.rich, self.gates, self.blocks, self.nets = rich, {}, {}, 0
        self.rails = int(rng.choice([1, 2, 2, 3])) if rich else 2
        self.controls = ["c", "d"][: rng.integers(3)]
        self.inputs = [self.net() for _ in range(rng.integers(1, 4))]
        self.open, returns = list(self.inputs), []
        loops = rng.integers(3) if loops is None else loops
        steps = ["matrix", "matrix", "pair", "FI", "FO"] + ["discard"] * rich
        steps = [*rng.choice(steps, rng.integers(1, size + 1)), *["loop"] * loops]
        for step in rng.permutation(steps):
            if step == "loop":
                returns.append(self.net())
                self.fan_in([self.take(), returns[-1]], 1)
            elif step == "FO":
                self.fan_out(self.take())
            elif step == "matrix" or len(self.open) < 2:
                self.matrix([self.take()])
            elif step == "FI":
                self.fan_in([self.take(), self.take()], rng.integers(1, 3))
            else:
                self.matrix([self.take(), self.take()], discard=step == "discard")
        for net in returns:
            self.fan_out(self.take())
            # Weak enough for silicon without gain to close the loop.
            weak = random_matrix(rng, self.rails, "G") * 1e-3
            self.add({"type": "M", "matrix": weak}, [self.open.pop()], [net], weak)
        for net in [net for net in self.open if net in self.inputs]:
            self.open.remove(net)
            self.matrix([net])
        self.outputs = [str(net) for net in rng.permutation(self.open)]
        self.description = {"die": "fit", "dimension": self.rails, "controls": self.used_controls()}
        self.description |= {"inputs": self.inputs, "outputs": self.outputs, "gates": self.gates}
        if rich:
            self.description |= {
                "technology": str(rng.choice(["cornerstone_si220", "reference_active"])),
                "source": str(rng.choice(["fibre", "fibre", "on_chip"])),
                "measure": str(rng.choice(["fibre", "fibre", "fibre", "coherent", "differential"])),
            }

    def net(self):
        self.nets += 1
        return f"n{self.nets}"

    def take(self):
        return self.open.pop(self.rng.integers(len(self.open)))

    def give(self, count):
        self.open += [self.net() for _ in range(count)]
        return self.open[-count:]

    def add(self, keys, inputs, outputs, block):
        name = f"g{len(self.gates)}"
        self.gates[name], self.blocks[name] = keys | {"in": inputs, "out": outputs}, block

    def matrix(self, nets, discard=False):
        rng, n = self.rng, self.rails * len(nets)
        type = str(rng.choice(["U", "U", "G", "M"]))
        optical = self.rich and n % 2 == 0 and rng.random() < 0.2
        own = n // 2 if optical else n
        keys = {"type": type, "matrix": random_matrix(rng, own, type)}
        block = np.eye(n, dtype=complex)
        block[-own:, -own:] = keys["matrix"]
        if optical:
            keys["optical_controls"] = 1
        elif self.controls and rng.random() < 0.4:
            keys["control"] = self.controls[: rng.integers(1, len(self.controls) + 1)]
        choices = {"U": [], "G": ["mostow"], "M": []}[type] + ["reck"] * (own > 2)
        choices += ["pauli"] * (own == 2 and type != "U") + ["zxz"] * (own == 2 and type == "U")
        if self.rich and choices and "control" not in keys and rng.random() < 0.4:
            keys["architecture"] = str(rng.choice(choices))
        self.add(keys, nets, ["_", *self.give(1)] if discard else self.give(len(nets)), block)

    def fan_in(self, nets, outputs):
        n, m = self.rng.uniform(0.4, 1.4, 2) * np.exp(1j * self.rng.uniform(0, 6, 2))
        block = np.kron([[n, n], [m, -m]], np.eye(self.rails))
        self.add({"type": "FI", "n": n, "m": m}, nets, self.give(outputs), block)

    def fan_out(self, net):
        n, m = self.rng.uniform(0.4, 1.4, 2) if self.rng.random() < 0.5 else (1, 1)
        self.add({"type": "FO", "n": n, "m": m}, [net], self.give(2), np.kron([[n], [m]], np.eye(self.rails)))

    def used_controls(self):
        return [c for c in self.controls if any(c in gate.get("control", []) for gate in self.gates.values())]

    def ideals(self):
        def rails(nets):
            return [(int(net[1:]) - 1) * self.rails + k for net in nets for k in range(self.rails)]

        controls = self.used_controls()
        for bits in product((0, 1), repeat=len(controls)):
            steps = np.zeros((self.nets * self.rails,) * 2, complex)
            for name, gate in self.gates.items():
                acts = all(bits[controls.index(control)] for control in gate.get("control", []))
                block = self.blocks[name] if acts else np.eye(len(self.blocks[name]))
                for index, net in enumerate(gate["out"]):
                    if net != "_":
                        own = block[index * self.rails : (index + 1) * self.rails]
                        steps[np.ix_(rails([net]), rails(gate["in"]))] = own
            yield np.linalg.inv(np.eye(len(steps)) - steps)[np.ix_(rails(self.outputs), rails(self.inputs))]
