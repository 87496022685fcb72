"""Monte Carlo of the synchronizer, and of the whole receiver."""

from photonsync._simulate.simulate import Histogram, ReceiverSimulation, Simulation, simulate

__all__ = ["Histogram", "ReceiverSimulation", "Simulation", "simulate"]
