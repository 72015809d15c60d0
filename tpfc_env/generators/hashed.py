"""Random numbers that depend on a key alone.

NumPy does not promise its streams, so distributions are inverted at hashed points.
"""

import hashlib

import numpy as np

from tpfc_env.arrays import Floats, Ints


def uniform(key: str, count: int) -> Floats:
    """Numbers strictly between 0 and 1 that depend on ``key`` alone."""
    words = np.frombuffer(hashlib.shake_256(key.encode()).digest(4 * count), dtype="<u4")
    return (words + 0.5) / 2**32


def numbered_uniform(use: str, numbers: Ints, count: int) -> Floats:
    """``(count, days)`` numbers strictly between 0 and 1."""
    return ((numbered_words(use, numbers, count) >> 12) + 0.5) / 2**52


def numbered_words(use: str, numbers: Ints, count: int) -> Ints:
    """``(count, days)`` 64-bit words: SplitMix64 at each day's number, with a seed for each row."""
    seeds = np.frombuffer(hashlib.shake_256(use.encode()).digest(8 * count), dtype="<u8")
    words = seeds[:, None] + numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> 27) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> 31


def poisson(means: Floats, points: Floats) -> Floats:
    """The Poisson quantiles at ``points``, found by stepping from the normal approximation."""
    from scipy.special import ndtri, pdtr

    mean, point = means.ravel(), points.ravel()
    normal = ndtri(point)
    counts = np.maximum(np.round(mean + np.sqrt(mean) * normal + (normal**2 - 1) / 6), 0.0)
    wrong = np.arange(len(counts))
    while (wrong := wrong[pdtr(counts[wrong], mean[wrong]) < point[wrong]]).size:
        counts[wrong] += 1
    wrong = np.arange(len(counts))
    while (wrong := wrong[pdtr(counts[wrong] - 1, mean[wrong]) >= point[wrong]]).size:
        counts[wrong] -= 1
    return counts.reshape(means.shape)
