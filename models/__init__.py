"""The network and the mathematics of one damage state. Imports nothing from the planning side."""
