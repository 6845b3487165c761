"""Physical constants."""

KELVIN = 273.15
"""The temperature 0 °C, in kelvin."""
BOLTZMANN_EV = 8.617333e-5
"""Boltzmann's constant in eV/K."""
