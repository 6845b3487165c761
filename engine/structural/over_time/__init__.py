"""The methods of time-variant reliability: degradation, annual maxima and first passage."""
