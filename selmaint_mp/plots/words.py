"""Words for the names of fields and actions."""

import re

_QUANTITIES = {
    "missions": "number of missions",
    "periods": "number of periods",
    "decisions": "number of decisions",
    "p": "hazard adjustment parameter p",
    "k": "components needed, k",
    "shape": "Weibull shape",
    "scale": "Weibull scale",
    "imperfect": "imperfect maintenance",
    "goal": "objective",
}
_ACTIONS = {
    r"imperfect_(\d+)": r"imperfect, level \1",
    r"state_(\d+)": r"restore to state \1",
}


def quantity(path: str) -> str:
    """Return words for a metric or a dotted path: "cost limit" for limits.cost."""
    if path.endswith(" factor"):
        return f"factor on each component's {quantity(path.removesuffix(' factor'))}"
    *owners, name = path.split(".")
    words = re.sub("^max_", "maximum ", re.sub("^min_", "minimum ", name)).replace("_", " ")
    if owners == ["limits"]:
        return f"{name.replace('_', ' ')} limit"
    words = _QUANTITIES.get(name, words)
    places = " ".join(owners).replace("_", " ")
    return f"{words} ({places})" if places else words


def action(name: str) -> str:
    for pattern, words in _ACTIONS.items():
        if match := re.fullmatch(pattern, name):
            return match.expand(words)
    return name.replace("_", " ")
