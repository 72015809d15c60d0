"""The mover: it scores every move of the environment from its observation, on any line."""
