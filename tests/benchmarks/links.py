"""Process times of real links: a line of sight, a `Rectenna` and an EIRP limit. Each row pays for a new board's table.

They are measured as in limits.py, beside those of an earlier commit and of SLSQP on the same harvester.
"""

import argparse
import json
import secrets
import sys
import time
import warnings
from contextlib import ExitStack
from pathlib import Path

import limits
import numpy as np
import pages
import scale
from scipy.optimize import minimize

# Each row's antennas and tones, and its title.
ROWS = {
    "board": (4, 8, "4 × 8"),
    "plain": (4, 32, "4 × 32"),
    "mask": (4, 64, "4 × 64 with a mask"),
    "density": (4, 160, "4 × 160 with 8 dBm on each tone"),
    "panel": (16, 8, "A panel of 16 × 8"),
    "tuned": (4, 8, '4 × 8 with `tune="match"`'),
}
PEER_ROWS, PEER_STARTS = ("board", "plain"), 8  # on the others, SLSQP takes many minutes
SCALING = 16, 160  # tones
MASK = 1.5  # a tone's limit, in even shares of the transmit budget


def posed(wpt, row, seed, size=None):
    """A link at a random distance and angle, on a board that no other row has."""
    antennas, tones = size or ROWS[row][:2]
    random = np.random.default_rng([seed, list(ROWS).index(row)])
    place = {"distance": random.uniform(3, 6), "angle": f"{random.uniform(-40, 40)} deg"}
    if row == "panel":
        side = 0.164 * (np.arange(round(antennas**0.5)) - (antennas**0.5 - 1) / 2)  # half a wavelength apart
        place["transmit_positions"] = [[0, y, z] for y in side for z in side]
    else:
        place["antennas"] = antennas
    board = [{}, {"diode": "hsms285x", "rectifier": "doubler"}][seed % 2]
    board |= {"load": 1e4 * 10 ** random.uniform(0, 1)} | ({"tune": "match"} if row == "tuned" else {})
    masks = {"mask": {"tone_power": MASK / tones}, "density": {"tone_power": "8 dBm"}}
    return wpt.Problem(
        wpt.LineOfSight(transmit_gain="2 dBi", receive_gain="2 dBi", **place),
        wpt.Rapp(gain="30 dB", p1db="33 dBm", smoothness=2),
        band=wpt.Band(tones, center="915 MHz", bandwidth="10 MHz"),
        input_power="10 dBm",
        transmit_power="30 dBm",
        limits=wpt.Limits(eirp="36 dBm", **masks.get(row, {})),
        harvester=wpt.Rectenna(**board),
    )


def slsqp(problem):
    """The best volts of several starts of SciPy's SLSQP, with analytic gradients and the EIRP in 61 directions."""
    h, band, amplifier = problem.channel.reshape(problem.antennas, -1), problem.band, problem.amplifier
    samples, unit, order = 8 * band.tones, (2 * problem.transmit_power) ** 0.5, 2 * amplifier.smoothness
    turns = np.multiply.outer(np.linspace(-1, 1, 61), np.outer(np.arange(len(h)), band.frequencies / band.center))
    steering, most = np.exp(1j * np.pi * turns), 2 * problem.limits.eirp / problem.channel_model.transmit_gain
    drive, last = unit**2 / 2 / amplifier.gain**2 / problem.input_power, {}

    def chain(x):
        """The cost and the shares of the limits that are left, with their gradients."""
        if x.tobytes() not in last:
            v = np.fft.ifft(unit * x.view(complex).reshape(h.shape), samples, norm="forward")
            bent = (abs(v) / amplifier.saturation) ** order
            gain = (1 + bent) ** (-1 / order)
            w = np.fft.fft(gain * v, norm="forward")[:, : band.tones]
            (amperes, slope), fields = problem.harvester.objective((h * w).sum(0), band), (steering * w).sum(1)
            values = [-np.log(amperes), 1 - np.vdot(w, w).real / unit**2, *(1 - (abs(fields) ** 2).sum(1) / most)]
            by_w = [-h.conj() * slope / amperes, -2 * w / unit**2, *(-2 * steering.conj() * fields[:, None] / most)]
            pulls = np.fft.ifft(by_w, samples, norm="forward")
            pulls = gain * (pulls - bent / (1 + bent) * (pulls.conj() * v).real * v / (abs(v) ** 2 + 1e-300))
            rows = unit * np.fft.fft(pulls, norm="forward")[..., : band.tones].reshape(len(values), -1).view(float)
            last.clear()
            last[x.tobytes()] = np.append(values, 1 - drive * x @ x), np.vstack([rows, -2 * drive * x])
        return last[x.tobytes()]

    random, best = np.random.default_rng(0), 0.0
    kept = {"type": "ineq", "fun": lambda x: chain(x)[0][1:], "jac": lambda x: chain(x)[1][1:]}
    for width in np.geomspace(0.5, band.tones, PEER_STARTS):
        bell = np.exp(-(((np.arange(band.tones) - random.uniform(0, band.tones - 1)) / width) ** 2))
        start = (h.conj() * (bell + 0.02 * random.standard_normal(h.shape))).ravel().view(float)
        found = minimize(
            lambda x: chain(x)[0][0],
            0.7 * start / np.linalg.norm(start),
            jac=lambda x: chain(x)[1][0],
            method="SLSQP",
            constraints=[kept],
            options={"ftol": 1e-8, "maxiter": 500},
        )
        values = chain(found.x)[0]
        if values[1:].min() > -1e-5:
            best = max(best, problem.harvester.load * np.exp(-values[0]))
    return best


def measure(wpt, row, seed, model, size=None):
    """One design's figures. The `model` may also be "slsqp"."""
    try:
        problem = posed(wpt, row, seed, size)
    except (AttributeError, TypeError):
        return {"status": "not in this commit"}
    began = time.process_time()
    if model == "slsqp":
        figures = {"volts": slsqp(problem), "status": "finished"}
    else:
        result = wpt.design(problem, model)
        status = result.status + ", INFEASIBLE" * (not result.feasible)
        figures = {"volts": result.dc_voltage, "solves": len(result.history), "status": status}
    return figures | {"seconds": time.process_time() - began, "megabytes": scale.peak_megabytes()}


def serve():
    """The child: a line of figures for each line that names a case."""
    import cvxwpt as wpt

    warnings.simplefilter("ignore", wpt.DesignWarning)
    small = posed(wpt, "mask", 0, size=(2, 2))  # so that imports are not timed
    wpt.design(small.replace(harvester=wpt.Rectenna(load=1e3)), "model-i")
    for line in sys.stdin:
        case = json.loads(line)
        print(json.dumps(measure(wpt, **case)), flush=True)


def mean(draws, name):
    return limits.geometric_mean([each[name] for each in draws])


def page_row(row, now, peer):
    cells = [ROWS[row][2], pages.seconds(mean(now, "seconds")), f"{np.median([each['solves'] for each in now]):g}"]
    if not peer:
        return [*cells, "", ""]
    return [*cells, pages.seconds(mean(peer, "seconds")), f"{mean(peer, 'volts') / mean(now, 'volts'):.1%}"]


def scaling(cases):
    """A sentence on what ten times the tones cost, each size in a process of its own."""
    sizes = []
    for tones in SCALING:
        with ExitStack() as stack:
            ours = limits.side(stack, limits.ROOT, __file__)
            sizes.append([ours(case | {"row": "plain", "size": [4, tones]}) for case in cases])
    few, many = sizes
    return (
        f"With no mask, {SCALING[1]} tones take {mean(many, 'seconds') / mean(few, 'seconds'):.1f} times as long as "
        f"{SCALING[0]}, and {many[-1]['megabytes']:.0f} MB."
    )


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", help="also time this commit")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="keep that commit's rows here, and reuse them")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--model", choices=limits.MODELS, default="model-i")
    parser.add_argument("--draws", type=int, default=4, help="links for each row, with the two boards in turn")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="of the links; by default a new one")
    parser.add_argument("--write", action="store_true", help="put the table into docs/performance.md")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    return parser.parse_args()


def main():
    given = arguments()
    if given.serve:
        return serve()
    print("seed", given.seed)
    rows, speed_ups, ratios = [], [], []
    cases = [{"seed": given.seed + draw, "model": given.model} for draw in range(given.draws)]
    with ExitStack() as stack:
        ours, peers = (limits.side(stack, limits.ROOT, __file__) for _ in range(2))
        theirs = given.against and limits.earlier_side(stack, given.against, given.keep, __file__)
        for row in given.rows:
            now, then, peer = [], [], []
            for case in (each | {"row": row} for each in cases):
                now.append(ours(case))
                then += [theirs(case)] if theirs else []
                peer += [peers(case | {"model": "slsqp"})] if row in PEER_ROWS else []
                print(row, now[-1], given.against, *then[-1:], "SLSQP", *peer[-1:], flush=True)
            rows.append(page_row(row, now, peer))
            if then and "seconds" in then[0]:
                speed_ups.append(mean(then, "seconds") / mean(now, "seconds"))
                ratios += [first["volts"] / second["volts"] for first, second in zip(now, then, strict=True)]
                print(f"{row}: speed-up {speed_ups[-1]:.2f}")
    print(growth := scaling(cases), "(target 20 times, and 1 GB)")
    if speed_ups:
        print(f"speed-up {limits.geometric_mean(speed_ups):.2f} as a geometric mean (target 4), ", end="")
        print(f"and {min(speed_ups):.2f} at least (target 2); least ratio of volts {min(ratios):.4f} (target 0.997)")
    if given.write:
        header = ["antennas × tones", given.model, "solves", "SLSQP", "its volts"]
        pages.write("links", pages.table(header, rows), growth)


if __name__ == "__main__":
    main()
