"""Published failure rates that requests can name."""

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
