"""Compiled bounds and heuristics, each tested against the formulation it stands in for."""
