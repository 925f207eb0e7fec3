"""Each solver against a statement of its problem that shares no code with it."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression
from sklearn.svm import LinearSVC

from skycam.training.solvers import Block, solve
from skycam.vision.classifier.expansion import expand

RNG = np.random.default_rng(0)
X, NEW = RNG.standard_normal((2, 400, 3))
Y = np.where(X[:, 0] + X[:, 1] * X[:, 2] + 0.6 * RNG.standard_normal(400) > 0.2, 1.0, -1.0)
orders = pytest.mark.parametrize("order", [1, 2, 3])


def fit(kind, order, regularisers, x=X, y=Y):
    phi = expand(x, order)
    blocks = [Block(phi[:150], y[:150]), Block(phi[150:], y[150:])]
    return zip(regularisers, solve(kind, blocks, regularisers), strict=True)


@orders
def test_primal_rrc_is_dual_kernel_ridge(order):
    for gamma, solution in fit("rrc", order, [1e3, 1, 1e-2]):
        dual = KernelRidge(alpha=gamma, kernel="poly", degree=order, gamma=1, coef0=1).fit(X, Y)
        primal = expand(NEW, order) @ solution.weights
        np.testing.assert_allclose(primal, dual.predict(NEW), atol=1e-7)


@orders
def test_the_svc_gradient_vanishes_and_liblinear_agrees(order):
    phi = expand(X, order)
    for c, (w, _) in fit("svc", order, [1e-5, 1e-2, 10]):
        gradient = w - 2 * c * phi.T @ (Y * np.maximum(0, 1 - Y * (phi @ w)))
        assert np.linalg.norm(gradient) < 1e-9 * np.linalg.norm(2 * c * phi.T @ Y)
        liblinear = LinearSVC(C=c, dual=False, fit_intercept=False, tol=1e-10).fit(phi, Y)
        np.testing.assert_allclose(w, liblinear.coef_[0], atol=1e-5 * abs(w).max())


@orders
def test_the_gpc_mode_is_penalised_logistic_regression(order):
    for gamma, solution in fit("gpc", order, [1e-4, 0.1, 100]):
        other = LogisticRegression(C=gamma, fit_intercept=False, solver="newton-cg", tol=1e-10)
        expected = other.fit(expand(X, order), Y).coef_[0]
        np.testing.assert_allclose(solution.weights, expected, atol=1e-6)


def test_the_gpc_covariance_inverts_the_numerical_hessian():
    phi = expand(X, 2)
    [(gamma, (mode, root))] = fit("gpc", 2, [0.5])
    hessian = approx_fprime(mode, lambda w: w / gamma + phi.T @ (expit(phi @ w) - (Y > 0)), 1e-7)
    np.testing.assert_allclose(root.T @ root @ hessian, np.eye(10), atol=1e-4)
    assert not np.triu(root, 1).any()


def test_the_probit_predictive_is_the_mean_over_the_posterior():
    [(_, solution)] = fit("gpc", 2, [3.0], X[::20], Y[::20])
    phi = expand(NEW[:50], 2)
    noise = np.random.default_rng(1).standard_normal((20_000, 10))
    sampled = expit(phi @ (solution.weights + noise @ solution.covariance_root).T).mean(axis=1)
    assert abs(solution.probability(phi) - sampled).max() < 0.025
    assert abs(expit(phi @ solution.weights) - sampled).max() > 0.1


@pytest.mark.parametrize(("kind", "weakest"), [("rrc", 1e-2), ("svc", 10), ("gpc", 100)])
def test_separable_collinear_pixels_with_an_outlier_are_solved(kind, weakest):
    x = X[:, [0, 0, 0]] * [1, -1, 1]
    x[0] = 300, -300, 300
    y = np.sign(x[:, 0])
    [(_, solution)] = fit(kind, 3, [weakest], x, y)
    assert np.mean((solution.probability(expand(x, 3)) > 0.5) == (y > 0)) > 0.95
