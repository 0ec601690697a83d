"""An algorithm from another package, in plain NumPy. That package's pyproject.toml names it:

[project.entry-points."aec_app.algorithms"]
sign-lms = "sign_lms:SignLms"
"""

import numpy as np

from filters import Algorithm, Parameter


class SignLms(Algorithm):
    name = "sign-lms"
    summary = "Normalized LMS that takes only the sign of its input."
    parameters = (Parameter("step_size", 0.5, 0.001, 1.0, help="The share of the error removed each sample."),)
    trace_label = "weights' norm"
    step_size: float

    def update(self, weights: np.ndarray, x: np.ndarray, error: np.ndarray) -> None:
        # Each row is one filter: the only one in fullband, or one band's.
        amount = self.step_size * error / (abs(x).sum(axis=1) + 1e-9)
        weights += amount[:, None] * np.sign(x).conj()
        self.forgetting = 1 - self.step_size / self.taps
        self.trace = np.linalg.norm(weights, axis=1)
