"""The kinds of monitored component, one module for each."""
