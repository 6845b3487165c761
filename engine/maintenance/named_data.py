"""Published figures that requests can name."""

# Gintautas and Sørensen (2015), Table 8.1, after Hendriks (2015): failures a year of the INNWIND.EU 10 MW turbine in
# categories 1 to 4, summed over each component's rows.
INNWIND_RATES: dict[str, tuple[float, float, float, float]] = {
    "gearbox": (0.777, 0.644, 0.157, 0.028),
    "generator": (0.254, 0.049, 0.018, 0.008),
    "main_shaft": (0.075, 0.231, 0.026, 0.009),
    "control": (2.1, 0.173, 0.0, 0.0),
    "auxiliary_electrical": (0.1, 0.15, 0.0, 0.0),
    "power_electrical": (0.65, 0.37, 0.043, 0.002),
    "converter": (1.87, 0.152, 0.105, 0.0),
    "hydraulics": (0.2, 0.02, 0.01, 0.0),
    "yaw": (1.02, 0.259, 0.036, 0.012),
    "nacelle_auxiliaries": (0.1, 0.25, 0.0, 0.0),
    "pitch": (1.546, 0.397, 0.02, 0.008),
    "blades": (0.0, 0.2, 0.045, 0.04),
    "hub": (0.0, 0.185, 0.01, 0.005),
    "tower": (0.0, 0.19, 0.01, 0.0),
}

# By month from January, of the hourly series for 58° N 1.5° W, 1998 to 2022, that ships with WOMBAT 0.13.5.
NORTH_SEA = {
    "wind_scale_m_s": (13.762, 13.402, 12.019, 10.609, 9.507, 9.134, 8.711, 9.289, 10.97, 12.462, 13.19, 13.262),
    "wind_shape": (2.489, 2.584, 2.39, 2.302, 2.23, 2.242, 2.111, 2.154, 2.373, 2.55, 2.586, 2.429),
    "ln_wave_mean": (0.7456, 0.686, 0.5305, 0.3226, 0.1331, 0.0235, -0.106, 0.0207, 0.2792, 0.5861, 0.7189, 0.7263),
    "ln_wave_std": (0.478, 0.5005, 0.5043, 0.4932, 0.4676, 0.4736, 0.4975, 0.4843, 0.4926, 0.4549, 0.4538, 0.49),
}
