"""The algorithms, policies and wrappers that a settings file or an agent's card may name.

Files hold these names and never an import path, so that reading one cannot run foreign code.
"""

from pkgutil import resolve_name
from typing import Any

from tpfc_agents.former_names import present_name

ALGORITHMS = {
    "maskable-ppo": "sb3_contrib:MaskablePPO",
    "ppo": "stable_baselines3:PPO",
    "a2c": "stable_baselines3:A2C",
    "dqn": "stable_baselines3:DQN",
    "sac": "stable_baselines3:SAC",
    "evolution-strategies": "tpfc_agents.evolution:EvolutionStrategies",
    "expected-improvement": "tpfc_agents.rankers.learning:ExpectedImprovement",
    "probing": "tpfc_agents.rankers.probing:Probing",
    "imitation": "tpfc_agents.imitator.learning:Imitation",
    "simulation-gradients": "tpfc_agents.live.learning:SimulationGradients",
}

# What an algorithm learns from, where that is not the reward of an environment.
NOT_FROM_REWARD = {
    "expected-improvement": "measured gains",
    "probing": "measured gains",
    "imitation": "a teacher",
    "simulation-gradients": "the simulator's gradients",
}

# A name without a module is one of the algorithm's own policies.
POLICIES = {
    "mlp": "MlpPolicy",
    "multi-input": "MultiInputPolicy",
    "imitator": "tpfc_agents.imitator.policy:ImitatorPolicy",
    "ranker": "tpfc_agents.rankers.policy:RankerPolicy",
    "moves": "tpfc_agents.policies:MovePolicy",
    "headways": "tpfc_agents.policies:HeadwayPolicy",
    "stations": "tpfc_agents.policies:StationPolicy",
    "arrivals": "tpfc_agents.policies:ArrivalPolicy",
    "any-line": "tpfc_agents.live.learning:AnyLinePolicy",
}

# Those of tpfc_agents.policies: the class for each algorithm that can train them.
FORMS = {
    "moves": {
        "maskable-ppo": "MovePolicy",
        "ppo": "MoveActorCriticPolicy",
        "a2c": "MoveActorCriticPolicy",
        "dqn": "MoveQPolicy",
    },
    "headways": {"ppo": "HeadwayPolicy", "a2c": "HeadwayPolicy", "sac": "HeadwaySACPolicy"},
    "stations": dict.fromkeys(("ppo", "a2c", "evolution-strategies"), "StationPolicy"),
    "arrivals": dict.fromkeys(("ppo", "a2c", "evolution-strategies"), "ArrivalPolicy"),
}

# The task of each of those, where it is not planning.
POLICY_TASKS = {"stations": "live", "arrivals": "regulation"}

# These take the Dict of TPFC-Lines-v0: the first at one size, and the second at any.
DICT_POLICIES = ("multi-input", "imitator")

WRAPPERS = {
    "continuous-headways": "tpfc_env.wrappers:ContinuousHeadways",
    "mask-tried": "tpfc_env.wrappers:MaskTried",
    "move-bounds": "tpfc_env.wrappers:MoveBounds",
    "with-forecast": "tpfc_env.wrappers:WithForecast",
    "shortlist": "tpfc_agents.rankers.shortlist:Shortlist",
    "wide-shortlist": "tpfc_agents.rankers.wide_shortlist:WideShortlist",
}

ACTIVATIONS = {"tanh": "torch.nn:Tanh", "relu": "torch.nn:ReLU", "silu": "torch.nn:SiLU"}

# Weights whose names begin with these serve training alone, and stay out of an agent's file.
TRAINING_ONLY = (
    "value_net.",
    "mlp_extractor.value_net.",
    "pi_features_extractor.",  # another name of features_extractor
    "vf_features_extractor.",
    "q_net_target.",
    "critic.",
    "critic_target.",
)


def policy_class(algorithm: str, policy: str) -> Any:
    """The class of a policy, by the names in a settings file."""
    policy = present_name("policy", policy)
    if policy in FORMS:
        return resolve_name(f"tpfc_agents.policies:{FORMS[policy][algorithm]}")
    if ":" in POLICIES[policy]:
        return resolve_name(POLICIES[policy])
    return resolve_name(ALGORITHMS[algorithm]).policy_aliases[POLICIES[policy]]
