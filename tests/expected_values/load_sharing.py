"""Prints the medians of section 6.2 of Kostandyan (2013) from its stated inputs, without the engine.

The case is examples/load-sharing-limit-state.json, which tests/engine/systems/test_load_sharing_model.py runs.
Strength and load are normal, so a part's reliability is exact and needs no FORM.
"""

from math import exp, hypot

from scipy import optimize, stats


def reliability(time, level):
    strength, load = 150 * exp(-0.002 * time), 50 + 10 * (level - 1)
    return stats.norm.cdf((strength - load) / hypot(0.2 * exp(0.0002 * time) * strength, 0.2 * load))


def median_life(level):
    return optimize.brentq(lambda time: reliability(time, level) - 0.5, 0, 2000)


def median_next_failure(failed, last_time):
    """The median time of the next failure among three parts, of which `failed` have gone, the last at `last_time`."""

    def none_fails(time):
        return (reliability(time, failed + 1) / reliability(last_time, failed + 1)) ** (3 - failed)

    return optimize.brentq(lambda time: none_fails(time) - 0.5, last_time, 2000)


if __name__ == "__main__":
    print("median life by load level:", *(f"{median_life(level):.1f}" for level in (1, 2, 3)))
    print(f"second failure, after a first at 200: {median_next_failure(1, 200):.1f}")
    print(f"third failure, after a second at 390: {median_next_failure(2, 390):.1f}")
