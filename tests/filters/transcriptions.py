"""The papers' recursions in plain NumPy, in the papers' own convention: d = hᴴx. Each returns errors and weights."""

import numpy as np


def regressors(x, taps):
    return np.lib.stride_tricks.sliding_window_view(np.pad(x, (taps - 1, 0)), taps)[:, ::-1]


def nlms(x, d, taps, step):
    h, errors = np.zeros(taps, x.dtype), []
    for u, target in zip(regressors(x, taps), d, strict=True):
        errors.append(e := target - h.conj() @ u)
        h = h + step * u * np.conj(e) / (u.conj() @ u).real
    return errors, h.conj()


def rls(x, d, taps, forgetting, delta):
    h, p, errors = np.zeros(taps, x.dtype), np.eye(taps) / delta, []
    for u, target in zip(regressors(x, taps), d, strict=True):
        errors.append(e := target - h.conj() @ u)
        k = p @ u / (forgetting + u.conj() @ p @ u)
        h, p = h + k * np.conj(e), (p - np.outer(k, u.conj() @ p)) / forgetting
    return errors, h.conj()


def es_rls(x, d, taps, mean_step, decay, delta):
    a = np.diag(mean_step * taps * (1 - decay) / (1 - decay**taps) * decay ** np.arange(taps))  # (14), (15)
    h, p, errors = np.zeros(taps, x.dtype), np.eye(taps) / delta, []
    for u, target in zip(regressors(x, taps), d, strict=True):
        errors.append(e := target - h.conj() @ u)  # (20)
        k = p @ u / (1 + u.conj() @ p @ u)  # (18)
        h, p = h + k * np.conj(e), p - np.outer(k, u.conj() @ p) + a  # (17), (19)
    return errors, h.conj()


def vff_rls(x, d, taps, noise_power, beta, c1, delta, forgetting=None):
    """Table I. With a fixed forgetting factor it is VCF-RLS."""
    w, s, sigma, errors = np.zeros(taps, x.dtype), np.eye(taps) / delta, 0, []
    for u, target in zip(regressors(x, taps), d, strict=True):
        errors.append(e := target - w.conj() @ u)
        t = s @ u
        sigma = beta * sigma + (1 - beta) * max(abs(e) - np.sqrt(c1 * noise_power), 0) ** 2
        lam = forgetting or 1 - 2 * sigma / (taps * (sigma + c1 * noise_power))
        tau = 1 / (lam + (u.conj() @ t).real)
        g = np.sqrt(tau) * t
        s = (s - np.outer(g, g.conj())) / lam
        s = (s + s.conj().T) / 2  # rounding otherwise grows by 1/λ a sample
        mu = min(1, sigma / ((1 - lam) * taps * (sigma + c1 * noise_power))) if forgetting else 1
        w = w + mu * np.sqrt(tau) * np.conj(e) * g
    return errors, w.conj()


class _Layers:
    """Lines 12 to 17 of Algorithm 1."""

    def __init__(self, dtype, taps, forgetting, max_layers, smoothing, noise_power):
        self.h, self.pi, self.z = np.zeros((max_layers, taps), dtype), np.zeros(max_layers), smoothing
        self.r = 2 * (1 - (1 - forgetting) * taps) ** np.arange(1, max_layers + 1) * noise_power
        self.combined = np.zeros(taps, dtype)

    def choose(self, left):
        self.pi = (1 - self.z) * self.pi + self.z * np.abs(left) ** 2
        self.combined = self.h[: np.argmin(self.pi - self.r) + 1].sum(axis=0)


def m_rls(x, d, taps, forgetting, delta, **layering):
    layers, p, errors = _Layers(x.dtype, taps, forgetting, **layering), np.eye(taps) / delta, []
    for u, target in zip(regressors(x, taps), d, strict=True):
        errors.append(target - layers.combined.conj() @ u)
        k = p @ u / (forgetting + u.conj() @ p @ u)
        p = (np.eye(taps) - np.outer(k, u.conj())) @ p / forgetting
        left = [target]
        for h in layers.h:
            e = left[-1] - h.conj() @ u
            h += np.conj(e) * k
            left.append(e * (1 - k.conj() @ u))
        layers.choose(left[1:])
    return errors, layers.combined.conj()


def _leading_dcd(r, beta, iterations, bits, amplitude):
    """Zakharov, White and Liu. Reduces `beta` in place, and returns the step."""
    change, alpha, m = np.zeros_like(beta), amplitude / 2, 1
    for _ in range(iterations):
        p, part = divmod(np.argmax(abs(np.column_stack([beta.real, beta.imag]))), 2)
        leading = (beta[p].real, beta[p].imag)[part]
        while abs(leading) <= alpha / 2 * r[p, p].real:
            m, alpha = m + 1, alpha / 2
            if m > bits:
                return change
        step = np.sign(leading) * alpha * (1, 1j)[part]
        change[p] += step
        beta -= step * r[:, p]
    return change


def m_rls_dcd(x, d, taps, forgetting, delta, iterations, bits, amplitude, **layering):
    layers, r, errors = _Layers(x.dtype, taps, forgetting, **layering), delta * np.eye(taps, dtype=x.dtype), []
    residuals = np.zeros_like(layers.h)
    for u, target in zip(regressors(x, taps), d, strict=True):
        errors.append(target - layers.combined.conj() @ u)
        first = forgetting * r[:, 0] + u * np.conj(u[0])
        r[1:, 1:] = r[:-1, :-1].copy()
        r[:, 0], r[0] = first, first.conj()
        left = [target]
        for h, beta in zip(layers.h, residuals, strict=True):
            beta[:] = forgetting * beta + np.conj(left[-1] - h.conj() @ u) * u
            h += _leading_dcd(r, beta, iterations, bits, amplitude)
            left.append(left[-1] - h.conj() @ u)
        layers.choose(left[1:])
    return errors, layers.combined.conj()


def _chan_forgetting(products, statuses, p):
    average = np.sum(products[-p["error_window"] :], axis=0) / p["error_window"]
    pole = p["error_smoothing"]
    statuses.append(pole * (statuses[-1] if statuses else 0) + (1 - pole) * np.sum(abs(average) ** 2))  # (10)
    g = min(statuses[-1] / np.mean(statuses[: p["reference_window"]]), 1)
    return 1 - 1 / np.floor(p["min_window"] + (1 - g) * (p["max_window"] - p["min_window"]) + 0.5)  # (11), (12)


def qrrls(x, d, taps, delta, forgetting=None, regularizer=None, **p):
    """Table I, with a library's QR decomposition in place of the rotations."""
    ru = np.column_stack([np.sqrt(delta) * np.eye(taps), np.zeros(taps)]).astype(x.dtype)
    w, power, errors, products, statuses = np.zeros(taps, x.dtype), 0, [], [], []
    for n, (u, target) in enumerate(zip(regressors(x, taps), d, strict=True)):
        errors.append(e := target - u @ w)
        products.append(u.conj() * e)
        lam = forgetting or _chan_forgetting(products, statuses, p)
        rows = [np.sqrt(lam) * ru, np.append(u, target)]
        if regularizer:
            pole = min(n / (n + 1), p["input_smoothing"])  # a plain mean until the pole takes over
            power = pole * power + (1 - pole) * abs(u[0]) ** 2
            gamma = 1 / ((2 + (1 - lam) * taps / lam) / taps + (1 - lam) * taps / lam**2)
            kappa = p["input_power"] / lam * np.sqrt((1 - lam) * gamma * p["noise_power"] / power / p["path_power"])
            rows.append(np.sqrt(kappa * taps) * np.append(np.eye(taps)[n % taps], w[n % taps] * (regularizer == "sr")))
        ru = np.linalg.qr(np.vstack(rows), mode="r")[:taps]
        w = np.linalg.solve(ru[:, :taps], ru[:, taps])
    return errors, w
