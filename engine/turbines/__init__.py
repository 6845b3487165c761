"""Whole turbines and farms: types, the signals of ordinary SCADA, and the reliability of it all."""
