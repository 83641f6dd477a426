"""The models as their formulas read, and a way to get a linear model's covariance without sampling."""

import decimal
import functools

import numpy as np


@functools.cache
def fgn_covariance(lag, hurst):
    with decimal.localcontext(prec=80):
        k, exponent = decimal.Decimal(abs(int(lag))), 2 * decimal.Decimal(hurst)
        return float(((k + 1) ** exponent - 2 * k**exponent + abs(k - 1) ** exponent) / 2)


def fgn_matrix(n, hurst):
    covariance = np.array([fgn_covariance(lag, hurst) for lag in range(n)])
    return covariance[np.abs(np.subtract.outer(np.arange(n), np.arange(n)))]


def binomial(n, a, b):
    levels = n.bit_length() - 1
    return np.array([a ** (levels - i.bit_count()) * b ** i.bit_count() for i in range(n)])


def box_tau(x, q, fine, coarse):
    """τ(q) from the box sums at two sizes, for one series or one square surface."""

    def partition(side):
        boxes = x.reshape([length for total in x.shape for length in (total // side, side)])
        sums = boxes.sum(axis=tuple(range(1, 2 * x.ndim, 2)))
        return np.array([np.sum(sums**moment) for moment in q])

    return np.log(partition(coarse) / partition(fine)) / np.log(coarse / fine)


class UnitNoise:
    """Stands in for random numbers: row i has a 1 in place of the i-th number asked for, and zeros elsewhere."""

    xp, like = np, np.empty(0)

    def __init__(self, rows):
        self.rows, self.starts, self.used = rows, {}, 0

    def normal(self, count, stream=0):
        start = self.starts.setdefault(stream, self.used)
        self.used = max(self.used, start + count)
        return np.eye(self.rows, count, -start)


def exact_covariance(kernel, *arguments):
    """The covariance matrix of all the values of a model that is linear in its normal numbers."""
    kernel(probe := UnitNoise(1), *arguments)
    response = kernel(UnitNoise(probe.used), *arguments).reshape(probe.used, -1)
    return response.T @ response
