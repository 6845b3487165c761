"""Condition monitoring: a component's damage, reliability and maintenance advice, from its history."""
