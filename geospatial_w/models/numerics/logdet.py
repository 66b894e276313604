"""log|I - rho W| and the traces that go with it, by a method that suits the matrix.

A small matrix gives its eigenvalues. For a large one a power series with estimated traces draws the
whole curve cheaply, and exact factorisations pin it down wherever the likelihood has its maximum.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import interpolate, sparse

from ...core.limits import MAX_DENSE_AREAS
from ...errors import InputError
from ...weights import spectrum
from . import factor

_MARGIN = 1e-6  # of the range of rho, kept clear of its singular ends
_TERMS = 60
_SERIES_PROBES = 8
_TRACE_PROBES = 128
_SERIES_END = -0.9  # below this the series is continued as a line
_QUICK_SERIES = 0.85  # up to this rho, summing powers of W beats a factor that fills in
_MOST_UNEVEN = 1000  # row scales farther apart would cost a difference of traces its digits
_FAR = 1000  # areas within four links of a typical one, past which factors fill in


class Curve(NamedTuple):
    """The log-determinant at each rho, and its slope, which is -tr(W (I - rho W)^-1)."""

    value: np.ndarray
    slope: np.ndarray


class LogDeterminant:
    """Call it for the `Curve`. rho may range from `low` to `high`."""

    def __init__(self, w: sparse.csr_array, *, sparse_only: bool = False) -> None:
        self.w = w
        self.n = w.shape[0]
        small = self.n <= spectrum.DENSE_UP_TO
        self.eigenvalues = spectrum.eigenvalues(w) if small and not sparse_only else None
        self.radius = spectrum.spectral_radius(w)
        if self.radius <= 1e-6 * w.data.max():
            raise InputError(
                "No chain of links returns to where it began, so rho has no range. Use mutual "
                "neighbours."
            )
        # Until a maximum asks for more, the range is the part that needs no search for an
        # eigenvalue.
        self.low = -1 / self.radius
        self.high = 1 / self.radius
        self._widest = False
        self.long_range = not small and _reach(w) > min(_FAR, 0.6 * self.n)
        self.can_factor = not self.long_range or self.n <= MAX_DENSE_AREAS
        self._knots = {0.0: (0.0, 0.0)}
        self._spline: interpolate.PPoly | None = None
        if small:
            self.widen()

    @cached_property
    def _order(self) -> np.ndarray | None:
        return None if factor.is_full(self.w) else factor.ordering(self.w)

    @cached_property
    def _ordered(self) -> sparse.csr_array:
        """W in the order of elimination, which changes no determinant and no trace."""
        return factor.reordered(self.w, self._order)

    @property
    def bounds(self) -> tuple[float, float]:
        margin = _MARGIN if self.can_factor else 0.005
        return self.low * (1 - margin), self.high * (1 - margin)

    def widen(self) -> bool:
        """Extend the range down to its true end. False if it was there already."""
        if self._widest or not self.can_factor:
            return False
        self.low = min(
            self.low, max(spectrum.lowest_rho(self.w, self.eigenvalues), 1000 * self.low)
        )
        self._widest = True
        self._spline = None
        return True

    def __call__(self, rho: float | np.ndarray) -> Curve:
        rho = np.asarray(rho, float)
        if self.eigenvalues is not None:
            factors = 1 - rho[..., None] * self.eigenvalues
            slope = -(self.eigenvalues / factors).real.sum(axis=-1)
            return Curve(np.log(np.abs(factors)).sum(axis=-1), slope)
        value, slope = self._series(rho)
        if len(self._knots) == 1:
            return Curve(value, slope)
        spline = self._correction()
        t, stretch = self._stretched(rho)
        inside = np.clip(t, spline.x[0], spline.x[-1])
        fading = np.exp(-np.abs(t - inside))  # past the last knot the correction levels off
        value = value + spline(inside) + spline(inside, 1) * np.sign(t - inside) * (1 - fading)
        return Curve(value, slope + spline(inside, 1) * fading * stretch)

    def pin(self, rho: float, tolerance: float | None = None) -> bool:
        """Make the curve exact at `rho`. False if it is so already, or cannot be made so."""
        if tolerance is None:
            tolerance = (3e-3 if self.long_range else 3e-5) * min(self.high - rho, rho - self.low)
        if self.eigenvalues is not None or not self.can_factor:
            return False
        if min(abs(rho - knot) for knot in self._knots) <= tolerance:
            return False
        system = factor.identity_minus(self._ordered, rho)
        self._knots[rho] = factor.log_det(system, -self._ordered, is_ordered=True)
        self._spline = None
        return True

    def pin_throughout(self) -> None:
        """Bring the whole curve close enough to find every maximum of a surface."""
        for share in (0.7,) if self.long_range else (-0.8, 0.5, 0.8, 0.95):
            self.pin(share * self.high, 0.03 * self.high)

    def _stretched(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A scale on which the logarithmic ends of the curve are straight, and its derivative."""
        above = rho - self.low
        below = self.high - rho
        return np.log(above / below), 1 / above + 1 / below

    def _correction(self) -> interpolate.PPoly:
        if self._spline is None:
            rho = np.array(sorted(self._knots))
            gap = np.array([self._knots[knot] for knot in rho]).T - self._series(rho)
            t, stretch = self._stretched(rho)
            self._spline = interpolate.CubicHermiteSpline(t, gap[0], gap[1] / stretch)
        return self._spline

    @cached_property
    def _coefficients(self) -> tuple[float, Polynomial, Polynomial]:
        w = self.w / self.radius
        probes = power = self.probes(_SERIES_PROBES if self.can_factor else _TRACE_PROBES // 2)
        traces: list[float] = []
        with ThreadPoolExecutor(1) as pool:
            if not self.long_range:  # the factorisations come next
                pool.submit(lambda: self._ordered)
            while len(traces) < _TERMS and (len(traces) < 5 or abs(traces[-1] - traces[-2]) > 1e-3):
                power = w @ power
                traces.append(float(np.einsum("ij,ij->", probes, power)))
        traces[:2] = 0.0, w.multiply(w.T).sum()
        tail = max((traces[-1] + traces[-2]) / 2, 1.0)  # stands for all later traces
        series = Polynomial([0, *((tail - np.array(traces)) / np.arange(1, len(traces) + 1))])
        return tail, series, series.deriv()

    def _series(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tail, series, derivative = self._coefficients
        x = np.maximum(rho * self.radius, _SERIES_END)
        slope = derivative(x) - tail / (1 - x)
        value = series(x) + tail * np.log1p(-x) + slope * (rho * self.radius - x)
        return value, slope * self.radius

    def probes(self, count: int) -> np.ndarray:
        """Random signs Z, scaled so that the sum of Z * (M Z) estimates tr(M)."""
        return np.random.default_rng(0).choice([-1.0, 1.0], (self.n, count)) / np.sqrt(count)

    def solver(
        self,
        rho: float | np.ndarray,
        tolerance: float = 1e-13,
        *,
        transposed: bool = False,
        once: bool = False,
    ) -> factor.Solver:
        """A function that gives (I - rho W)^-1 B, or the same for W'. `once`: for one column.

        Each row may have its own rho.
        """
        w = sparse.csr_array(self.w.T) if transposed else self.w
        if not np.any(rho):
            return lambda b: b
        is_costly = self.long_range or (once and self.n > MAX_DENSE_AREAS)
        if self.can_factor and not (is_costly and np.abs(rho).max() < _QUICK_SERIES * self.high):
            return factor.solver(factor.identity_minus(w, rho), self._order)[0]

        def by_series(b: np.ndarray) -> np.ndarray:
            total = b.copy()
            term = b
            while np.abs(term).max() > tolerance * np.abs(b).max():
                total += (term := (rho * (w @ term).T).T)
            return total

        return by_series

    def trace(self, rho: float, direction: sparse.csr_array) -> float:
        """tr((I - rho W)^-1 E)."""
        if self.can_factor:
            system = factor.identity_minus(self._ordered, rho)
            return factor.trace(system, factor.reordered(direction, self._order), is_ordered=True)
        probes = self.probes(_TRACE_PROBES)
        image = self.w @ self.solver(rho)(direction @ probes)
        return float(direction.trace() + rho * np.einsum("ij,ij->", probes, image))

    def product(self, rho: float, lam: float) -> float:
        """tr(G H), with G = W (I - rho W)^-1 and H the same at `lam`, from two slopes."""
        step = 1e-4 * min(self.high - rho, rho - self.low)
        if abs(rho - lam) < step:
            middle = (rho + lam) / 2
            # The search has left a knot close by. It serves as one end, unless it is too close.
            reach = min(abs(middle - knot) for knot in self._knots)
            if not step / 1000 < reach < step / 2:
                reach = step / 2
            rho = middle - reach
            lam = middle + reach
        for end in () if self.long_range else (rho, lam):
            self.pin(end, 1e-9 * step)
        return float((self(lam).slope - self(rho).slope) / (rho - lam))

    def cross_products(self, points: list[float], variances: np.ndarray | None) -> np.ndarray:
        """tr(G'H) for each pair of points, after scaling the areas to equal `variances`."""
        if not points:
            return np.zeros((0, 0))
        root = np.ones(self.n) if variances is None else np.sqrt(variances)
        w = sparse.csr_array(sparse.diags_array(1 / root) @ self.w @ sparse.diags_array(root))
        if self.long_range:
            probes = self.probes(_TRACE_PROBES)
            first = w @ probes  # its square has a known trace, which removes most of the noise
            images = [
                self.w @ self.solver(rho, 1e-4)(root[:, None] * probes) / root[:, None]
                for rho in points
            ]
            noise = np.einsum("ij,ij->", first, first) - w.multiply(w).sum()
            return np.array([[np.einsum("ij,ij->", g, h) for g in images] for h in images]) - noise
        found = np.zeros((len(points),) * 2)
        square = w.T @ w
        for i, j in zip(*np.triu_indices(len(points)), strict=True):
            if i == j and (scales := self._row_scales) is not None:
                scaled = scales * root**2
                if scaled.max() <= _MOST_UNEVEN * scaled.min():
                    found[i, i] = self._square_by_symmetry(points[i], scaled)
                    continue
            joint = factor.identity_minus(w, points[i]).T @ factor.identity_minus(w, points[j])
            found[i, j] = found[j, i] = factor.trace(joint, square)
        return found

    @cached_property
    def _row_scales(self) -> np.ndarray | None:
        logs = None if self.eigenvalues is not None else spectrum.log_row_scales(self.w)
        return None if logs is None else np.exp(logs - logs.max())

    def _square_by_symmetry(self, rho: float, scales: np.ndarray) -> float:
        """tr(G'G) without a factor of A'A, which fills in four times as much as A = I - rho W.

        If DW is symmetric then G' = D G D^-1, so that

            tr(G'G) = tr(A^-1 W D^-1 A^-1 W D) = d/dt tr((A - t W D)^-1 W D^-1) at t = 0
        """
        w = self._ordered
        scales = (scales if self._order is None else scales[self._order]) / scales.max()
        step = 1e-4 * min(self.high - rho, rho - self.low)
        system = factor.identity_minus(w, rho)
        change = step * w @ sparse.diags_array(scales)
        direction = w @ sparse.diags_array(1 / scales)
        above = factor.trace(system - change, direction, is_ordered=True)
        below = factor.trace(system + change, direction, is_ordered=True)
        return (above - below) / (2 * step)


def _reach(w: sparse.csr_array) -> float:
    """How many areas lie within four links of a typical one."""
    n = w.shape[0]
    reached = np.zeros((n, 16))
    reached[np.linspace(0, n - 1, 16).astype(int), np.arange(16)] = 1
    for _ in range(4):
        reached = np.sign(reached + w @ reached + w.T @ reached)
    return float(reached.sum(axis=0).mean())
