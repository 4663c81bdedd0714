"""The shapes of the shocks behind each duration (Merfeld; Ho for key rates). Each is [shock, time]."""

import numpy as np

from lifemark.actuarial.arrays import Floats


def key_regions(years: Floats, key_tenors: Floats) -> Floats:
    """One inside a region and zero outside. Regions meet midway, and a boundary belongs to the shorter."""
    region = np.searchsorted((key_tenors[:-1] + key_tenors[1:]) / 2, years - 1e-9)
    return (region == np.arange(len(key_tenors))[:, None]).astype(np.float64)


def key_rates(years: Floats, key_tenors: Floats) -> Floats:
    """Triangles, flat beyond both ends."""
    return np.array([np.interp(years, key_tenors, peak) for peak in np.eye(len(key_tenors))])


def duration(down: Floats, up: Floats, value: Floats, shift: float) -> Floats:
    return (down - up) / (2 * shift * np.abs(value))


def convexity(down: Floats, up: Floats, value: Floats, shift: float) -> Floats:
    return (up + down - 2 * value) / (shift**2 * np.abs(value))
