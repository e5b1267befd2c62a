import random
from collections import Counter
from itertools import combinations

import pytest

from apc_components.tiles.moves import rearrange
from routed_circuits import assert_apart, paths


def random_targets(seed):
    rng = random.Random(seed)
    count = rng.randint(1, 9)
    lanes = range(-3, count - 3 + rng.choice([0, 0, 2, 8]))
    return dict(zip(rng.sample(lanes, count), rng.sample(lanes, count), strict=True))


@pytest.mark.parametrize("balanced", [False, True])
def test_rails_reach_their_targets_by_one_crossing_for_each_inversion(balanced):
    for targets in map(random_targets, range(300)):
        at, crossings, swaps = {lane: lane for lane in targets}, Counter(), 0
        for parts in rearrange(targets, balanced):
            assert_apart(parts)
            ways = [(part, a, b) for part in parts for a, b in paths(part)]
            assert sorted(a for _, a, _ in ways) == sorted(at)
            crossings.update(at[a] for part, a, _ in ways if part.kind == "swap" or part.crossing)
            swaps += sum(part.kind == "swap" for part in parts)
            at = {b: at[a] for _, a, b in ways}
        assert {start: lane for lane, start in at.items()} == targets
        inversions = [(a, b) for a, b in combinations(sorted(targets), 2) if targets[a] > targets[b]]
        needed = Counter(lane for pair in inversions for lane in pair)
        assert swaps == len(inversions)
        most = max(needed.values(), default=0)
        assert crossings == (Counter(dict.fromkeys(targets, most)) if balanced else needed)


@pytest.mark.parametrize("shift", [0, 3, -2])
def test_neighbouring_rails_move_together(shift):
    assert len(rearrange({lane: lane + shift for lane in range(6)})) == abs(shift)
