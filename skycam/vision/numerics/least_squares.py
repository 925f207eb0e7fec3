"""Small weighted fits. numba's own linear algebra would need SciPy."""

import numpy as np

from skycam.vision.jit import Image, Vector, f32, scratch

MOST_TERMS = 9


def fit(
    basis: Image, values: Image, weights: Image, prior_sd: Vector, coefficients: Vector
) -> float:
    """Write the coefficients under a zero-mean Gaussian prior, and return the last one's variance.

    `basis` is (terms, samples), and `weights` are the samples' inverse variances.
    """
    terms = len(basis)
    matrix, right = scratch((MOST_TERMS, MOST_TERMS), np.float64), scratch(MOST_TERMS, np.float64)
    for i in range(0, terms, 3):
        _sum_squares(basis, values, weights, i, matrix, right)
        for j in range(i + 3, terms, 3):
            _sum_products(basis, weights, len(values), i, j, matrix)
    for i in range(terms):
        # The first factor keeps the matrix positive despite the rounding of 32-bit sums.
        matrix[i, i] = matrix[i, i] * 1.000002 + 1 / prior_sd[i] ** 2
    coefficients[:] = right[:terms]
    solve(matrix, coefficients)
    return float(1 / matrix[terms - 1, terms - 1])


def _sum_squares(
    basis: Image, values: Image, weights: Image, i: int, matrix: Vector, right: Vector
) -> None:
    """Sum three terms' products with each other and the values at once: reading is the cost."""
    xs, ys, zs = _three(basis, i)
    xx = yx = yy = zx = zy = zz = xv = yv = zv = f32(0)
    for k in range(len(values)):
        x, y, z, v = xs[k], ys[k], zs[k], values[k]
        a, b, c = weights[k] * x, weights[k] * y, weights[k] * z
        xx, yx, yy = xx + a * x, yx + b * x, yy + b * y
        zx, zy, zz = zx + c * x, zy + c * y, zz + c * z
        xv, yv, zv = xv + a * v, yv + b * v, zv + c * v
    _put(matrix[i], i, xx, yx, zx)
    _put(matrix[i + 1], i, yx, yy, zy)
    _put(matrix[i + 2], i, zx, zy, zz)
    _put(right, i, xv, yv, zv)


def _sum_products(basis: Image, weights: Image, count: int, i: int, j: int, matrix: Vector) -> None:
    """Sum three terms' products with three others."""
    (first, second, third), (xs, ys, zs) = _three(basis, i), _three(basis, j)
    ax = ay = az = bx = by = bz = cx = cy = cz = f32(0)
    for k in range(count):
        x, y, z = weights[k] * xs[k], weights[k] * ys[k], weights[k] * zs[k]
        a, b, c = first[k], second[k], third[k]
        ax, ay, az = ax + a * x, ay + a * y, az + a * z
        bx, by, bz = bx + b * x, by + b * y, bz + b * z
        cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
    _put(matrix[i], j, ax, ay, az)
    _put(matrix[i + 1], j, bx, by, bz)
    _put(matrix[i + 2], j, cx, cy, cz)


def _three(basis: Image, i: int) -> tuple[Image, Image, Image]:
    """Past the last term, that one is repeated, and its sums go to spare places."""
    last = len(basis) - 1
    return basis[i], basis[min(i + 1, last)], basis[min(i + 2, last)]


def _put(line: Vector, k: int, x: np.float32, y: np.float32, z: np.float32) -> None:
    line[k], line[k + 1], line[k + 2] = x, y, z


def solve(matrix: Vector, right: Vector) -> None:
    """Put the solution in place of `right`, and spoil the matrix, which may be larger than that.

    Only its upper half is read, and its zeros cost next to nothing. Being positive definite, it
    needs no pivoting.
    """
    size = len(right)
    for k in range(size):
        for i in range(k + 1, size):
            if matrix[k, i]:
                factor = matrix[k, i] / matrix[k, k]
                right[i] -= factor * right[k]
                for j in range(i, size):
                    matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            right[k] -= matrix[k, j] * right[j]
        right[k] /= matrix[k, k]
