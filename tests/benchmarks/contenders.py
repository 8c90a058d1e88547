"""What a user might write instead of cvxwpt, for one receiver and a Rapp amplifier. None of it uses the package."""

import casadi
import numpy as np
from numpy.fft import fft, ifft
from scipy.optimize import minimize

K2, K4 = 0.0034 * 50, 0.3829 * 50**2
SATURATION, BETA = 10**0.5, 4
DENSITY = 16
KNEE = 0.9995


def z_dc(h, w):
    """z_DC and its gradient."""
    tones = w.shape[1]
    y = ifft((h * w).sum(0), 2 * tones, norm="forward")
    level = y.real**2 + y.imag**2
    gradient = h.conj() * fft((K2 + 1.5 * K4 * level) * y, norm="forward")[:tones]
    return (0.5 * K2 * level + 0.375 * K4 * level**2).mean(), gradient


def judge(h, weights, model, budgets):
    """z_DC on 256 samples a tone, and whether the waveform is feasible there within 1e-5."""
    x = ifft(weights, 256 * weights.shape[1], norm="forward")
    u = abs(x / SATURATION) ** 2
    if model == "model-i":
        sent = fft(x * (1 + u**BETA) ** (-0.5 / BETA), norm="forward")[:, : weights.shape[1]]
        supplied = 0.5 * np.sum(abs(weights) ** 2)
    else:
        sent = weights
        supplied = np.inf if u.max() >= 1 else SATURATION**2 / 2 * (u * (1 - u**BETA) ** (-1 / BETA)).mean(1).sum()
    return z_dc(h, sent)[0], max(supplied / budgets[0], 0.5 * np.sum(abs(sent) ** 2) / budgets[1]) <= 1 + 1e-5


def starts(h, model, budgets, count=16):
    """Single tones, sharpened matched filters, tapers and random waveforms."""
    random, tones = np.random.default_rng(0), h.shape[1]
    strength, n = np.linalg.norm(h, axis=0), np.arange(tones)
    shapes = [(n == best) + 0.02 for best in np.argsort(-strength)[:3]]
    shapes += [(strength / strength.max()) ** exponent for exponent in (1, 3, 8)]
    shapes += [strength * np.exp(-(((n - strength.argmax() - 0.3) / width) ** 2)) for width in (1.5, 3, tones / 3)]
    shapes += [strength * random.exponential(size=tones) for _ in range(3)]
    shapes += [random.standard_normal((tones, 2)) @ [1, 1j] for _ in range(4)]
    for shape in shapes[:count]:
        w = h.conj() / strength * shape
        w *= np.sqrt(2 * min(budgets)) / np.linalg.norm(w)
        if model == "model-ii":
            w *= min(1, 0.9 * SATURATION / abs(ifft(w, DENSITY * tones, norm="forward")).max())
        yield w


def _model_i(h, w):
    """The objective, the input power and the transmit power, each with its gradient."""
    tones = w.shape[1]
    x = ifft(w, DENSITY * tones, norm="forward")
    level = x.real**2 + x.imag**2 + 1e-300
    bent = (level / SATURATION**2) ** BETA
    gain = (1 + bent) ** (-0.5 / BETA)
    sent = fft(gain * x, norm="forward")[:, :tones]
    z, slope = z_dc(h, sent)
    pulls = ifft(np.array([slope, sent]), DENSITY * tones, norm="forward")
    back = fft(gain * (pulls - bent / ((1 + bent) * level) * (pulls.conj() * x).real * x), norm="forward")[..., :tones]
    return (z, np.vdot(w, w).real / 2, np.vdot(sent, sent).real / 2), (back[0], w, back[1])


def _model_ii(h, w):
    tones = w.shape[1]
    x = ifft(w, DENSITY * tones, norm="forward")
    u = (x.real**2 + x.imag**2) / SATURATION**2
    held = np.minimum(u, KNEE)
    gap = 1 - held**BETA
    boost = gap ** (-1 / BETA)
    rise = boost / gap
    supplied = SATURATION**2 / 2 * (held * boost + rise * (u - held)).mean(1).sum()
    z, slope = z_dc(h, w)
    return (z, supplied, np.vdot(w, w).real / 2), (slope, fft(rise * x, norm="forward")[:, :tones], w)


def slsqp(h, model, budgets):
    """The best of 16 starts of SciPy's SLSQP, by the figures of its own grid."""
    chain, damping = (_model_i, 1) if model == "model-i" else (_model_ii, 10)
    unit, best, last = np.sqrt(2 * min(budgets)), (-np.inf, None), {}
    first = next(starts(h, model, budgets))
    scales = np.array([-damping * z_dc(h, unit * h.conj() / np.linalg.norm(h))[0], -budgets[0], -budgets[1]])

    def shared(x):
        if last.get("x") != x.tobytes():
            values, gradients = chain(h, unit * x.view(complex).reshape(h.shape))
            rows = np.array(gradients).reshape(3, -1).view(float)
            last.update(x=x.tobytes(), values=np.array(values) / scales, rows=rows * (unit / scales)[:, None])
        return last

    limits = {"type": "ineq", "fun": lambda x: 1 + shared(x)["values"][1:], "jac": lambda x: shared(x)["rows"][1:]}
    for start in starts(h, model, budgets):
        found = minimize(
            lambda x: shared(x)["values"][0],
            (start / unit).ravel().view(float),
            jac=lambda x: shared(x)["rows"][0],
            method="SLSQP",
            constraints=[limits],
            options={"ftol": 1e-8 / damping, "maxiter": 500},
        )
        if shared(found.x)["values"][1:].min() > -1 - 1e-6 and -found.fun > best[0]:
            best = -found.fun, unit * found.x.view(complex).reshape(h.shape)
    return first if best[1] is None else best[1]


class Ipopt:
    """IPOPT through CasADi, with exact Hessians, built once for a size and run from four starts of at most 10 s."""

    def __init__(self, shape, model):
        self.shape, self.model = shape, model
        antennas, tones = shape
        w, h = casadi.MX.sym("w", 2 * tones, antennas), casadi.MX.sym("h", 2 * tones, antennas)
        scales = casadi.MX.sym("scales", 2)
        volts, samples = scales[0] * w, DENSITY * tones
        x = _dft(samples, tones) @ volts
        u = (x[:samples, :] ** 2 + x[samples:, :] ** 2) / SATURATION**2
        if model == "model-i":
            sent = _dft(samples, tones).T @ (x * casadi.repmat((1 + u**BETA) ** (-0.5 / BETA), 2, 1)) / samples
            supplied = casadi.sumsqr(volts) / 2
        else:
            held = casadi.fmin(u, KNEE)
            cost = (1 - held**BETA) ** (-1 / BETA) * (held + (u - held) / (1 - held**BETA))
            sent, supplied = volts, SATURATION**2 / (2 * samples) * casadi.sum1(casadi.sum2(cost))
        (a, b), (c, d) = casadi.vertsplit(h, tones), casadi.vertsplit(sent, tones)
        y = _dft(2 * tones, tones) @ casadi.sum2(casadi.vertcat(a * c - b * d, a * d + b * c))
        level = y[: 2 * tones] ** 2 + y[2 * tones :] ** 2
        z = casadi.sum1(0.5 * K2 * level + 0.375 * K4 * level**2) / (2 * tones)
        problem = {"x": casadi.vec(w), "p": casadi.vertcat(casadi.vec(h), scales), "f": -z / scales[1]}
        problem["g"] = casadi.vertcat(supplied, casadi.sumsqr(sent) / 2)
        settings = {"print_level": 0, "sb": "yes", "tol": 1e-7, "max_iter": 200, "max_cpu_time": 10.0}
        self.solver = casadi.nlpsol("design", "ipopt", problem, {"print_time": False, "ipopt": settings})

    def __call__(self, h, budgets):
        unit, field = np.sqrt(2 * min(budgets)), list(starts(h, self.model, budgets))
        numbers = [*np.hstack([h.real, h.imag]).ravel(), unit, z_dc(h, field[0])[0]]
        best = (np.inf, field[0])
        for start in field[0], field[3], field[6], field[7]:
            found = self.solver(x0=np.hstack([start.real, start.imag]).ravel() / unit, p=numbers, ubg=budgets)
            real, imag = np.split(found["x"].full().reshape(len(h), -1), 2, axis=1)
            if float(found["f"]) < best[0] and np.all(found["g"].full().ravel() <= np.array(budgets) * (1 + 1e-6)):
                best = float(found["f"]), unit * (real + 1j * imag)
        return best[1]


def _dft(samples, tones):
    turns = np.exp(2j * np.pi * np.outer(np.arange(samples), np.arange(tones)) / samples)
    return casadi.DM(np.block([[turns.real, -turns.imag], [turns.imag, turns.real]]))
