"""Drawn days and drawn lines."""
