"""Projected BFGS for an objective that needs a sparse factorisation at each evaluation.

Profiles and held-out regions need dozens of maximisations of nearly the same function. Each starts
from the Hessian at the overall maximum, and then takes three or four steps. SciPy's bounded methods
cannot be given a starting Hessian.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .likelihood import LARGEST_RHO, Evaluation, ExponentLikelihood

_REACH = 3.0  # an exponent's limit, times its trait's spread: the top neighbour then has nearly all
_LEAST_LIMIT = 2.0
_LONGEST_STEP = 0.5  # in rho, or in an exponent times its trait's spread
_LEAST_CURVATURE = 0.01  # on that scale
_DIFFERENCE = 1e-5  # likewise
_ENOUGH = 1e-8  # twice the rise that the next step promises
_MOST_STEPS = 200
_MOST_HALVINGS = 20


class Maximum(NamedTuple):
    place: np.ndarray
    loglik: float
    converged: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class BFGS:
    """Each coordinate stays within its `limits` of zero, and `units` are its natural steps.

    `information` is a guess at minus the Hessian. `ridge` is the precision of a normal prior on
    the exponents.
    """

    likelihood: ExponentLikelihood
    limits: np.ndarray
    units: np.ndarray
    information: np.ndarray
    ridge: float = 0.0

    @classmethod
    def of(cls, likelihood: ExponentLikelihood) -> "BFGS":
        spreads = np.linalg.norm(likelihood.links.contrasts, axis=0)
        spatial = np.ones(likelihood.size - likelihood.traits)
        limits = np.ceil(np.maximum(_REACH / spreads, _LEAST_LIMIT))
        units = np.append(1 / spreads, spatial)
        return cls(
            likelihood=likelihood,
            limits=np.append(limits, LARGEST_RHO * spatial),
            units=units,
            information=np.diag(likelihood.y.size / units**2),
        )

    def _at(self, place: np.ndarray, free: np.ndarray) -> Evaluation:
        loglik, gradient = self.likelihood.at(place, free)
        exponents = place * self.likelihood.is_exponent
        prior = self.ridge * exponents @ exponents / 2
        return Evaluation(loglik - prior, gradient - self.ridge * exponents * free)

    def curvature(self, place: np.ndarray) -> np.ndarray:
        """Minus the Hessian, by differences of the exact gradient, taken towards zero."""
        everything = np.ones(len(place), bool)
        here = self._at(place, everything).gradient
        steps = _DIFFERENCE * self.units * np.where(place > 0, -1, 1)
        rows = [here - self._at(place + step, everything).gradient for step in np.diag(steps)]
        information = np.array(rows) / steps[:, None]
        return np.asarray((information + information.T) / 2)

    def _positive(self) -> np.ndarray:
        scale = np.outer(self.units, self.units)
        values, vectors = np.linalg.eigh(self.information * scale)
        return np.asarray((vectors * np.abs(values).clip(_LEAST_CURVATURE)) @ vectors.T / scale)

    def maximise(self, start: np.ndarray, free: np.ndarray | None = None) -> Maximum:
        """The nearest maximum over the `free` coordinates, by projected BFGS steps."""
        free = np.ones(len(start), bool) if free is None else free
        place = np.clip(start, -self.limits, self.limits)
        here = self._at(place, free)
        information = self._positive()
        for _ in range(_MOST_STEPS):
            step = self._step(place, here.gradient, information, free)
            promise = here.gradient @ step
            if promise < _ENOUGH:
                return Maximum(place, here.loglik)
            step /= max(1.0, np.abs(step / self.units).max() / _LONGEST_STEP)
            for _ in range(_MOST_HALVINGS):
                moved = np.clip(place + step, -self.limits, self.limits)
                there = self._at(moved, free)
                if there.loglik > here.loglik:
                    break
                step /= 3
            else:  # rounding hides what rise is left
                return Maximum(place, here.loglik, converged=promise < 1e-4)
            information = _updated(information, moved - place, here.gradient - there.gradient, free)
            place = moved
            here = there
        return Maximum(place, here.loglik, converged=False)

    def _step(
        self, place: np.ndarray, gradient: np.ndarray, information: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        """Newton's step, in the coordinates that it would not push through their limits."""
        on_limit = np.abs(place) >= self.limits
        moving = free & ~(on_limit & (gradient * place > 0))
        while True:
            step = np.zeros(len(place))
            step[moving] = np.linalg.solve(information[moving][:, moving], gradient[moving])
            blocked = on_limit & (step * place > 0)
            if not blocked.any():
                return step
            moving &= ~blocked


def _updated(
    information: np.ndarray, step: np.ndarray, fall: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """The BFGS update for a `fall` of the gradient, with Powell's damping to keep it positive."""
    expected = information @ step * free
    bend = step @ expected
    if step @ fall < 0.2 * bend:
        share = 0.8 * bend / (bend - step @ fall)
        fall = share * fall + (1 - share) * expected
    gained = np.outer(fall, fall) / (step @ fall)
    return np.asarray(information + gained - np.outer(expected, expected) / bend)
