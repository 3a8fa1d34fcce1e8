"""O-D pairs that share routes."""

import random
from collections import Counter
from itertools import product


def members(origin, destination):
    if "&" in origin:
        return list(zip(origin.split("&"), destination.split("&"), strict=True))
    return list(product(origin.split("+"), destination.split("+")))


def test_the_routes_of_a_pair_add_up_to_the_true_flow_of_what_its_name_says(read):
    for seed in range(60):
        rng = random.Random(seed)
        rows = [(rng.choice("abc"), rng.choice("xyz"), rng.randint(1, 99), rng.randint(1, 14)) for _ in range(12)]
        truth, found = Counter(), Counter()
        for origin, destination, flow, _ in rows:
            truth[origin, destination] += flow
        dataset = read("origin,destination,flow,links\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
        for route in dataset.routes:
            found[route.origin, route.destination] += route.flow
        assert sorted(member for pair in found for member in members(*pair)) == sorted(truth), seed
        for pair, flow in found.items():
            assert flow == sum(truth[member] for member in members(*pair)), seed
            assert pair in truth or f"'{pair[0]} to {pair[1]}'" in dataset.notes[-1]


def test_a_pair_with_a_route_on_connectors_alone_is_not_shown_as_whole(read):
    table = "origin,destination,links,zone_connectors\n1,2,a b,a b\n1,2,a road b,a b\n1,3,a other,a\n"
    dataset = read(table, connectors="merge")
    assert [route.destination for route in dataset.routes] == ["2(by road)", "3"]
    assert "only the part on real roads" in dataset.notes[-1]
