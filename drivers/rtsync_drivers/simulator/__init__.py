"""Simulated ECG, breathing and pulse, with known beats and locked spans."""

from rtsync_drivers.simulator.driver import SimulatorDriver
from rtsync_drivers.simulator.simulation import Simulation, simulate

__all__ = ["Simulation", "SimulatorDriver", "simulate"]
