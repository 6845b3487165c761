"""The search for design points: where the failure surface is nearest to the origin of standard normal space."""
