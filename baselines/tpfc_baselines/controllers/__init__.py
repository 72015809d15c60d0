"""The controllers that do not learn, and hindsight, by which all controllers are measured."""
