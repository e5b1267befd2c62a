"""This module gives the Taylor series of a nonlinear gate (Eqs. 5 and 6), in amplitudes and conjugates.

The paper expands holomorphic gates. A Kerr gate depends on |ψ|², so it is not one, and its series needs
powers of the conjugates too. Those vanish for a holomorphic gate, which leaves the paper's terms.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import singledispatch
from itertools import combinations_with_replacement
from numbers import Integral
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from apc_pdk.theory.gates import Matrix

Function = Callable[[Matrix], Matrix]
"""A gate is taken as a function from input rails by samples to output rails by samples."""
Powers = tuple[tuple[int, ...], tuple[int, ...]]
"""A product of the series is named by the power of each rail's amplitude, and of each one's conjugate."""

MOST_ORDER, MOST_PRODUCTS = 9, 2000
_NODES = 32
"""The gate is sampled at this many Chebyshev nodes along each line through the reference point."""
_RESOLVED = 1e-12
"""Along a line, a polynomial must follow the gate's outputs to within this share of their size."""
_DOUBLINGS, _HALVINGS = 12, 20
"""The distance from the reference within which the gate is sampled is doubled, or halved, this often."""
_SAMPLES_PER_CALL = 2**16
"""The gate is given at most this many samples at once, which bounds the memory."""


@dataclass(frozen=True, eq=False)
class Term:
    """A term is one order of the Taylor series of a gate's output about a reference input ψ_ref.

    Call it with the vector ψ − ψ_ref, and it gives what that order adds to each output amplitude. A vector of
    the wrong length raises ValueError.
    """

    order: int
    """Each product in the term has this many factors, counting amplitudes and their conjugates."""
    coefficients: Mapping[Powers, Matrix]
    """Each product adds this to the output rails. The key ((2, 0), (1, 0)) is ψ₀² times the conjugate of ψ₀.
    """

    def __call__(self, distance: ArrayLike) -> Matrix:
        powers = np.array(list(self.coefficients))
        z = np.asarray(distance, complex)
        if z.shape != powers.shape[2:]:
            raise ValueError(f"expected {powers.shape[2]} amplitudes, not shape {z.shape}")
        return _products(powers, z[None])[0] @ np.array(list(self.coefficients.values()))


@singledispatch
def as_function(gate: Any, **options: Any) -> Function:
    """This function wraps `gate`, a function of one vector of amplitudes, to take many vectors at once.

    The wrapper takes and gives arrays of amplitudes × samples, and passes `options` on. `apc_pdk.description`
    registers the case in which `gate` is a circuit.
    """
    if not callable(gate):
        raise ValueError(f"expected a function or a circuit, not {type(gate).__name__}")

    def on_samples(samples: Matrix) -> Matrix:
        return np.array([np.ravel(gate(psi.copy(), **options)) for psi in samples.T], complex).T

    return on_samples


def taylor(gate: Any, reference: ArrayLike, order: int, **options: Any) -> list[Term]:
    """This function gives the terms, of orders 0 to `order`, of a nonlinear optical gate's Taylor series.

    The series is about the input amplitudes `reference`, and the terms' sum at ψ − `reference` approaches the
    gate's output for ψ. `gate` is a function of a vector of amplitudes, which also gets the `options`. Or it
    is a circuit, with amplitudes in √mW and the options `state`, `kerr` and `loss_db` of `evaluate`. Without
    `kerr`, its technology gives both. The derivatives are numerical. The function raises ValueError where the
    gate is not smooth, and for an order above 9.
    """
    centre = np.atleast_1d(np.asarray(reference, complex))
    if centre.ndim != 1 or not centre.size or not np.isfinite(centre).all():
        raise ValueError("the reference is a vector of finite amplitudes, one for each rail")
    if not isinstance(order, Integral) or not 0 <= order <= MOST_ORDER:
        raise ValueError(f"the order is a whole number from 0 to {MOST_ORDER}, not {order!r}")
    count = math.comb(2 * len(centre) + order - 1, order)
    if count > MOST_PRODUCTS:
        raise ValueError(f"order {order} in {len(centre)} rails has {count} products, over {MOST_PRODUCTS}")
    function = as_function(gate, **options)
    at_centre = function(centre[:, None])[:, 0]
    if not np.isfinite(at_centre).all():
        raise ValueError("the gate is not finite at the reference")
    terms = [Term(0, {((0,) * len(centre),) * 2: at_centre})]
    if not order:
        return terms
    # Along a line, the term of order n is the coefficient of tⁿ. Enough lines give each product's share.
    lines = np.random.default_rng(0).normal(size=(2 * count + 4, len(centre), 2)) @ [1, 1j]
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    along = _series(function, centre, lines)
    for n in range(1, order + 1):
        powers = _powers(len(centre), n)
        shares = np.linalg.lstsq(_products(powers, lines), along[n], rcond=None)[0]
        keys = [(tuple(plain), tuple(conjugate)) for plain, conjugate in powers.tolist()]
        terms.append(Term(n, dict(zip(keys, shares, strict=True))))
    return terms


def _powers(rails: int, order: int) -> NDArray[np.intp]:
    """This function lists the exponents of each monomial of degree `order` in amplitudes and conjugates.

    `rails` is the number of complex amplitudes. The array is monomials × 2 × amplitudes, with the amplitudes'
    exponents before the conjugates'.
    """
    factors = combinations_with_replacement(range(2 * rails), order)
    return np.array([np.bincount(product, minlength=2 * rails) for product in factors]).reshape(-1, 2, rails)


def _products(powers: NDArray[np.intp], points: Matrix) -> Matrix:
    """This function evaluates monomials in complex amplitudes and their conjugates at each of `points`.

    `powers` holds the exponents, as monomials × 2 × amplitudes, with the conjugates' second. The result is
    points × monomials.
    """
    products = np.ones((len(points), len(powers)), complex)
    for rail, z in enumerate(points.T[..., None]):
        products *= z ** powers[:, 0, rail] * z.conj() ** powers[:, 1, rail]
    return products


def _series(function: Function, centre: Matrix, lines: Matrix) -> Matrix:
    """This function gives the coefficients of tⁿ in function(centre + t·line), as n × lines × outputs.

    Each of `lines` is a direction in the space of input amplitudes. The coefficients come from the longest
    range of t on which a polynomial fits the function. It raises ValueError if there is no such range.
    """
    nodes = chebyshev.chebpts1(_NODES)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    to_powers = np.array(
        [np.pad(chebyshev.cheb2poly(row), (0, _NODES - 1 - n)) for n, row in enumerate(np.eye(_NODES))]
    )

    def resolved(radius: float, directions: Matrix) -> Matrix | None:
        """This fits Chebyshev series to the function along `directions`, within `radius` of the centre.

        It gives their coefficients, or None if the function fails there or the series do not converge.
        """
        points = (centre + radius * nodes[:, None, None] * directions).reshape(-1, len(centre)).T
        try:
            with np.errstate(all="ignore"):
                parts = [
                    function(points[:, low : low + _SAMPLES_PER_CALL])
                    for low in range(0, points.shape[1], _SAMPLES_PER_CALL)
                ]
        except (ValueError, ArithmeticError):  # That far from the reference, the gate may not be defined.
            return None
        values = np.hstack(parts).T.reshape(_NODES, len(directions), -1)
        if not np.isfinite(values).all():
            return None
        series = np.tensordot(to_series, values, 1)
        noise = _RESOLVED * np.abs(values).max()
        sizes = np.abs(series).max(axis=(1, 2))
        if sizes[-_NODES // 4 :].max() > noise:
            return None
        # Rounding in the highest polynomials would swamp the high orders.
        series[sizes <= 4 * sizes[-_NODES // 8 :].max()] = 0
        return series

    # From the reference's own size, and outward only while the gate stays all but linear.
    radius = float(np.linalg.norm(centre)) or 1.0
    for _ in range(_DOUBLINGS):
        fit = resolved(2 * radius, lines[:4])
        if fit is None or np.abs(fit[2:]).max() > np.abs(fit[1]).max() / 4:
            break
        radius *= 2
    for _ in range(_DOUBLINGS + _HALVINGS):
        # A few lines are tried first, since that is quicker.
        fit = None if resolved(radius, lines[:4]) is None else resolved(radius, lines)
        if fit is not None:
            return np.tensordot(to_powers.T / radius ** np.arange(_NODES)[:, None], fit, 1)
        radius /= 2
        if radius < (np.linalg.norm(centre) or 1.0) / 2**_HALVINGS:
            break
    raise ValueError("the gate is not smooth at the reference, so it has no Taylor series there")
