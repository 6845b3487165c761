"""The O&M kernel: a compiled discrete-event simulation of one life of a farm."""
