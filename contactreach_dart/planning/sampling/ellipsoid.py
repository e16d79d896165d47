"""The screen (the paper's section 3.2): a Gaussian ellipsoid around the feasible outputs."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca
import numpy as np

from ...arrays import Array
from ...model.kernel import Kernel
from ...task.scene import Scene

CHI_SQUARE_95 = {1: 3.8415, 2: 5.9915, 3: 7.8147}  # the paper's kappa, by the output's dimension
THINNEST = 1e-12  # m^2; keeps an output that cannot move along some axis invertible


@dataclass(frozen=True)
class Ellipsoid:
    """The outputs y with (y - mean)' inv(shape) (y - mean) <= 1; it holds 95% of a Gaussian."""

    mean: Array
    covariance: Array

    @property
    def shape(self) -> Array:
        """The covariance times kappa."""
        return CHI_SQUARE_95[len(self.mean)] * self.covariance + THINNEST * np.eye(len(self.mean))

    def contains(self, output: Array) -> bool:
        """Whether an output lies inside."""
        return bool((output - self.mean) @ np.linalg.solve(self.shape, output - self.mean) <= 1)


def output_ellipsoid(scene: Scene, poses: Array) -> Ellipsoid:
    """Carry the poses' mean m and covariance S through the output y, with its Jacobian J and Hessians H_i::

    mean_i = y_i(m) + tr(H_i S) / 2        covariance_ij = (J S J')_ij + tr(S H_i S H_j) / 2
    """
    q, point = scene.robot.trace.q, scene.output_expression
    hessians = [ca.hessian(axis, q)[0] for axis in ca.vertsplit(point)]
    expand = Kernel([q], [point], [ca.jacobian(point, q), *hessians])
    output, jacobian, *curvatures = (part[0] for part in expand(poses.mean(0, keepdims=True)))
    covariance = np.atleast_2d(np.cov(poses.T, bias=True))
    bent = np.array(curvatures) @ covariance
    return Ellipsoid(
        output + np.trace(bent, axis1=1, axis2=2) / 2,
        jacobian @ covariance @ jacobian.T + np.einsum("iab,jba->ij", bent, bent) / 2,
    )
