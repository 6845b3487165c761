"""From a component's history to its damage, its reliability and what to do about it."""
