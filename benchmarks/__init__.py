"""Speed measurements. Each module prints its figures beside their targets."""
