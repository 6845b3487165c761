"""Monte Carlo, importance sampling and subset simulation of a failure probability, with its standard error."""
