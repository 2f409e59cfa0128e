"""Random structures, and their reliability by going through every state of the subsystems."""

import itertools
import math
from fractions import Fraction

import numpy as np

BRIDGE = [["s1", "s2"], ["s3", "s4"], ["s1", "s5", "s4"], ["s3", "s5", "s2"]]


def works(structure, up):
    """Whether the system works while exactly the subsystems in `up` do."""
    if isinstance(structure, str):
        return structure in up
    if "paths" in structure:
        return any(up.issuperset(path) for path in structure["paths"])
    if "links" in structure:
        reached = {structure["source"]}
        for _ in up:
            reached.update(
                *(e for s, e in structure["links"].items() if s in up and reached & {*e})
            )
        return structure["sink"] in reached
    members = structure.get("series") or structure.get("parallel") or structure["of"]
    needed = len(members) if "series" in structure else structure.get("k", 1)
    return sum(works(member, up) for member in members) >= needed


def states(names):
    for flags in itertools.product((False, True), repeat=len(names)):
        yield {name for name, flag in zip(names, flags, strict=True) if flag}


def chance(structure, reliabilities):
    """Return the reliability as an exact fraction."""
    exact = {name: Fraction(value) for name, value in reliabilities.items()}
    return sum(
        math.prod(r if name in up else 1 - r for name, r in exact.items())
        for up in states(list(exact))
        if works(structure, up)
    )


def _links(rng, names):
    nodes = int(rng.integers(2, min(len(names), 5) + 2))
    ends = [(int(rng.integers(node)), node) for node in range(1, nodes)]
    ends += [rng.choice(nodes, 2, replace=False) for _ in names[len(ends) :]]
    links = {s: [f"n{a}", f"n{b}"] for s, (a, b) in zip(rng.permutation(names), ends, strict=True)}
    return {"source": "n0", "sink": f"n{nodes - 1}", "links": {str(s): e for s, e in links.items()}}


def _paths(rng, names):
    sizes = rng.integers(1, len(names) + 1, rng.integers(1, 5))
    paths = [rng.choice(names, size, replace=False).tolist() for size in sizes]
    for name in names:
        if not any(name in path for path in paths):
            paths[rng.integers(len(paths))].append(name)
    return {"paths": paths}


def _nested(rng, names):
    members = [*names, *rng.choice(names, rng.integers(3)).tolist()]
    rng.shuffle(members)
    while len(members) > 1 or isinstance(members[0], str):
        size = min(len(members), int(rng.integers(2, 4)))
        group, members = members[:size], members[size:]
        forms = [{"series": group}, {"parallel": group}, {"k": min(2, size), "of": group}]
        members.insert(rng.integers(len(members) + 1), forms[rng.integers(3)])
    return members[0]


def random_structure(rng, names):
    return (_links, _paths, _nested)[rng.integers(3)](rng, names)


def _component(rng, name, resources):
    """Ties, parts that are down or perfect, and tiny rates are all common here."""
    tiny = rng.random() < 0.15
    values = [0.0, 0.3, 0.5, 0.5, 0.8, 0.9, 0.97, 1.0, *rng.uniform(0.5, 1, 6).round(3)]
    chances = np.sort(rng.choice(values, rng.integers(1, 4)))
    return {
        "name": name,
        "options": [
            {
                "name": f"a{number}" if number else "nothing",
                "reliability": float(1 - (1 - r) * 1e-7 if tiny else r),
                "use": {key: int(rng.integers(1, 30)) * number / 10 for key in resources},
            }
            for number, r in enumerate(chances)
        ],
    }


def random_network(seed, most=6):
    rng = np.random.default_rng(seed)
    names = [f"s{number + 1}" for number in range(rng.integers(2, most + 1))]
    resources, subsystems = ["cost", "time", "weight"][: rng.integers(1, 4)], []
    for name in names:
        count = 1 + (rng.random() < 0.3)
        components = [_component(rng, f"{name}.{i}", resources) for i in range(count)]
        subsystems.append(
            {"name": name, "components": components, "k": int(rng.integers(count)) + 1}
        )
        if rng.random() < 0.1:
            subsystems[-1]["min_reliability"] = float(rng.choice([0.01, 0.6, 0.85]))
    limits = {key: int(rng.integers(20 * len(names))) / 10 for key in resources}
    data = {"format": 1, "problem": "mission", "subsystems": subsystems, "limits": limits}
    if rng.random() < 0.9:
        data["structure"] = random_structure(rng, names)
    if rng.random() < 0.4:
        data["min_reliability"] = float(rng.choice([0.11, 0.52, 0.83, 0.961]))
        if rng.random() < 0.7:
            data["objective"] = "min_cost"
            limits["cost"] = None if rng.random() < 0.5 else limits["cost"]
    return data


def _patterns(subsystem):
    rule = {"k": subsystem.get("k", 1), "of": [c["name"] for c in subsystem["components"]]}
    for options in itertools.product(*(c["options"] for c in subsystem["components"])):
        r = chance(rule, {c: o["reliability"] for c, o in zip(rule["of"], options, strict=True)})
        if r >= subsystem.get("min_reliability", 0):
            yield options, float(r), float(1 - r)


def best_score(data):
    """Return the least −ln R or cost over every plan, or None if no plan is feasible."""
    names = [subsystem["name"] for subsystem in data["subsystems"]]
    structure = data.get("structure", {"series": names})
    up = np.array([[name in state for name in names] for state in states(names)])
    working, scores = np.array([works(structure, state) for state in states(names)]), []
    for plan in itertools.product(*map(list, map(_patterns, data["subsystems"]))):
        options, success, failure = zip(*plan, strict=True)
        use = {k: sum(o["use"][k] for own in options for o in own) for k in data["limits"]}
        weights = np.where(up, success, failure).prod(axis=1)
        r, q = weights[working].sum(), weights[~working].sum()
        loss = -math.log1p(-q) if q < 0.5 else -math.log(r) if r else math.inf
        fits = all(limit is None or use[k] <= limit + 1e-9 for k, limit in data["limits"].items())
        if fits and r >= data.get("min_reliability", 0):
            scores.append(use["cost"] if "objective" in data else loss)
    return min(scores, default=None)
