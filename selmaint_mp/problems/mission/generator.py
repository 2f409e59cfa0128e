"""Random instances of `mission`. A new family is a file in families/ and a line here."""

from functools import partial

from selmaint_mp.features.crews.family import crews_family
from selmaint_mp.features.load_sharing.family import load_sharing
from selmaint_mp.features.setups.family import setups_family
from selmaint_mp.problems.generation import Family, Generator
from selmaint_mp.problems.mission.families import networks
from selmaint_mp.problems.mission.families.physical import physical
from selmaint_mp.problems.mission.families.random_durations import random_durations
from selmaint_mp.problems.mission.families.random_length import random_length
from selmaint_mp.problems.mission.families.tabulated import tabulated


def _network(shape: networks.Shape, links: int) -> Family:
    sizes = {"components": 2 * links, "redundancy": 2, "actions": 3}
    return Family(partial(networks.networked, shape=shape), sizes)


FAMILIES = {
    "plain": Family(tabulated),
    "identical": Family(tabulated, identical=True),
    "correlated": Family(partial(tabulated, correlated=True)),
    "many_resources": Family(tabulated, sizes={"resources": 5}),
    "wide": Family(tabulated, sizes={"redundancy": 25}),
    "k_out_of_n": Family(partial(tabulated, majority=True)),
    "physics": Family(physical),
    "two_modes": Family(partial(physical, two_modes=True)),
    "load_sharing": Family(partial(load_sharing, with_lives=physical)),
    "random_length": Family(random_length, sizes={"scenarios": 5}),
    "random_durations": Family(random_durations),
    "crews": crews_family(tabulated),
    "setups": setups_family(tabulated),
    "bridge": _network(networks.bridges, links=5),
    "ladder": _network(networks.ladder, links=13),
    "grid": _network(networks.grid, links=17),
}

GENERATOR = Generator(
    FAMILIES,
    sizes={"components": 100, "redundancy": 4, "actions": 5, "resources": 2},
    most_actions=100,
)
