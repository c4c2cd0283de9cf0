"""First- and second-order polynomials, and their terms in a regression."""

import attrs
import numpy as np

from simopt_rsm.arrays import Floats


@attrs.frozen(eq=False)
class Quadratic:
    """`level + gradient @ z + z @ hessian @ z / 2`. Leading axes index several of them."""

    level: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def of(cls, coefficients: Floats, size: int) -> "Quadratic":
        """From coefficients along the last axis, in the order of `polynomial_terms`."""
        hessian = np.zeros((*coefficients.shape[:-1], size, size))
        if coefficients.shape[-1] > size + 1:
            rows, columns = np.triu_indices(size, 1)
            crossed = coefficients[..., 2 * size + 1 : 2 * size + 1 + len(rows)]
            hessian[..., rows, columns] = hessian[..., columns, rows] = crossed
            diagonal = np.arange(size)
            hessian[..., diagonal, diagonal] = 2 * coefficients[..., size + 1 : 2 * size + 1]
        return cls(coefficients[..., 0], coefficients[..., 1 : size + 1], hessian)

    def __call__(self, point: Floats) -> Floats:
        return np.asarray(self.level + (self.gradient + self.hessian @ point / 2) @ point)


def polynomial_terms(points: Floats, order: int) -> Floats:
    """A row a point: 1 and the coordinates, then for order 2 their squares and their products."""
    terms = [np.ones((len(points), 1)), points]
    if order == 2:
        rows, columns = np.triu_indices(points.shape[1], 1)
        terms += [points**2, points[:, rows] * points[:, columns]]
    return np.hstack(terms)
