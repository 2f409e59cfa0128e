"""What does planning ahead gain over the myopic rule, and how near does Q-learning come?

The system is that of Pandey (2014), Table 2.1, with minimal repair and replacement alone. The
number of missions, the cost of a failure and the minimal repairs of C1, C2 and C4 are made up.
"""

import itertools
from collections import defaultdict

import numpy as np

import selmaint_mp as sm

EPISODES = (200, 1000)  # after each of which the agent's policy is evaluated exactly
EXPLORATION = 0.2
USUAL_COST = 70  # of a mission; rewards are measured from it, or untried actions would look best

data = sm.load("pandey-imperfect").to_dict()
for component in (c for subsystem in data["subsystems"] for c in subsystem["components"]):
    repair = {"name": "minimal_repair", "kind": "minimal_repair", "use": {"cost": 5, "time": 2}}
    component["actions"] = [repair, component["actions"][-1]]
data |= {"problem": "dynamic", "objective": "min_cost", "missions": 5, "failure_cost": 100}
problem = sm.load(data)

# With a budget for all breaks together, the myopic rule spends it too early.
budgeted = problem.updated({"objective": "max_successes", "total_limits.cost": 60})
gaps = {}
for instance in (problem, budgeted):
    rules = sm.compare(instance, ["auto", "myopic", "corrective"]).rows
    gaps[instance.objective] = {row["method"]: row["gap"] for row in rules}
    for row in rules:
        print(
            f"{instance.objective}, {row['method']}: {row['objective']:.4f}, gap {row['gap']:.1%}"
        )

# Tabular Q-learning. A state is the observation, and an action is a row of `joint`.
env, rng = sm.environment(problem), np.random.default_rng(0)
first_break = problem.updated({"missions": 1, "subsystems.*.components.*.working": False})
every = itertools.product(*map(range, env.action_space.nvec))
joint = np.array([a for a in every if sm.evaluate(first_break, env.plan(a)).feasible])
values = defaultdict(lambda: np.zeros(len(joint)))
visits = defaultdict(lambda: np.zeros(len(joint)))


def on_offer(info):
    masks = [mask[actions] for mask, actions in zip(info["action_mask"], joint.T, strict=True)]
    return np.flatnonzero(np.all(masks, axis=0))


def learn_from_an_episode(seed):
    observation, info = env.reset(seed=seed)
    state, offered, over = observation.tobytes(), on_offer(info), False
    while not over:
        explores = rng.random() < EXPLORATION
        action = rng.choice(offered) if explores else offered[values[state][offered].argmax()]
        observation, reward, over, _, info = env.step(joint[action])
        following, offered = observation.tobytes(), on_offer(info)
        target = reward + USUAL_COST + (0 if over else values[following][offered].max())
        visits[state][action] += 1
        values[state][action] += (target - values[state][action]) / visits[state][action] ** 0.7
        state = following


def agent(t, states):
    """Take the best action that was tried in a state, or else replace the first failed one."""
    state = env.observe(t, states).tobytes()
    tried = np.flatnonzero(visits[state]) if state in visits else []
    if len(tried):
        return env.plan(joint[tried[values[state][tried].argmax()]])
    return dict.fromkeys([name for name in states if not states[name]["working"]][:1], "replace")


optimum, learned = sm.solve(problem).objective, {}
for episode in range(1, EPISODES[-1] + 1):
    learn_from_an_episode(seed=episode)
    if episode in EPISODES:
        learned[episode] = sm.evaluate(problem, agent)
        cost = learned[episode].objective
        print(f"Q-learning, {episode:,} episodes: {cost:.4f}, gap {1 - optimum / cost:.1%}")
