"""Agents that regulate trains which run late. Importing this loads no PyTorch."""

from tpfc_agents.regulation.regulators import agent_regulator, default_agent, policy_regulator

__all__ = ["agent_regulator", "default_agent", "policy_regulator"]
