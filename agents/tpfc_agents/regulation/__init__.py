"""Agents that regulate trains which run late."""
