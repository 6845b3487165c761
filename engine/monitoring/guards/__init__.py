"""Guards against faulty SCADA data: wrong units, frozen sensors, spikes, slow sampling and a changed loading.

Each guard reads the history once, in time order, and keeps a small state. However the history is cut into pieces, it
comes to the same findings.
"""
