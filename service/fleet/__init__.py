"""Turbines, components and their measured history."""
