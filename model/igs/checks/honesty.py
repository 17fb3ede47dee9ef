"""Whether an iterative detector's LLRs are confidently wrong, judged by exact MMSE's."""

from math import sqrt

import numpy as np

from igs.core import Reals

LEAST_INFORMATION = -0.01  # bits in an LLR
DEVIATIONS = 3  # by which the information must lie below 0, as honest LLRs can be unlucky


class Honesty:
    """The information in LLRs, if each bit is as likely as exact MMSE says."""

    def __init__(self) -> None:
        self.symbols = 0
        self._sum = self._squares = 0.0

    def add(self, llr: Reals, exact: Reals) -> None:
        """Both (..., bits), with a symbol on the last axis."""
        one = (1 + np.tanh(exact / 2)) / 2  # the probability of that bit
        lost = one * np.logaddexp(0, -llr) + (1 - one) * np.logaddexp(0, llr)
        information = 1 - lost.mean(axis=-1) / np.log(2)
        self.symbols += information.size
        self._sum += float(information.sum())
        self._squares += float((information**2).sum())

    @property
    def information(self) -> float:
        return self._sum / max(self.symbols, 1)

    @property
    def confidently_wrong(self) -> bool:
        certain = self._sum < -DEVIATIONS * sqrt(self._squares)
        return certain and self.information < LEAST_INFORMATION
