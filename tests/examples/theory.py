"""What each example should come to, worked out without its simulator and without Obverse."""

import math

import numpy as np
from scipy import optimize

BEST_TRUSS = 5060.85


def chebyshev_rejection(ripple):
    """Of the best four-pole low-pass filter, in dB at twice its band edge."""
    return 10 * math.log10(1 + (10 ** (ripple / 10) - 1) * math.cosh(4 * math.acosh(2)) ** 2)


def filter_response(R1, C1, R2, C2):
    """The ripple and the rejection of two Sallen-Key stages with ideal op-amps."""
    s = 2j * np.pi * np.append(np.linspace(10, 1000, 100), 2000)
    stages = [(R1, C1, 10e-9), (R2, C2, 2.2e-9)]
    gain = sum(-20 * np.log10(abs(1 + 2 * r * g * s + r * r * c * g * s * s)) for r, c, g in stages)
    return np.ptp(gain[:-1]), gain[:-1].max() - gain[-1]


_MOMENTS = 2000 * np.array([1000, 750, 500, 250, 0.0])


def beam_sag(depths, modulus=70e3):
    """Euler and Bernoulli's, by Castigliano's theorem."""
    stiffness = modulus * 20 * np.asarray(depths) ** 3 / 12
    return sum(-np.diff(_MOMENTS**3) / (3 * 2000**2 * stiffness))


def beam_stresses(depths):
    return 6 * _MOMENTS[:-1] / (20 * np.asarray(depths) ** 2)


def lightest_beam():
    """In kg, of aluminium."""
    limits = {"type": "ineq", "fun": lambda d: [5 - beam_sag(d), *(45 - beam_stresses(d))]}
    best = optimize.minimize(sum, [120.0] * 4, method="SLSQP", constraints=limits)
    assert best.success
    return best.fun * 250 * 20 * 2.7e-6


def spring(wire, diameter, coils):
    index, rate = diameter / wire, 11.5e6 * wire**4 / (8 * coils * diameter**3)
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    return {
        "volume": math.pi * wire**2 / 4 * math.pi * diameter * (coils + 2),
        "stress": wahl * 8 * 1000 * diameter / (math.pi * wire**3),
        "travel": 700 / rate,
        "length": 1000 / rate + 1.05 * (coils + 2) * wire,
    }


def smallest_spring(wires):
    """Everything grows with the diameter, so the best is the least that gives the travel."""
    springs = [
        spring(wire, max(3 * wire, (1.25 * 11.5e6 * wire**4 / (8 * 700 * coils)) ** (1 / 3)), coils)
        for wire in wires
        for coils in range(3, 31)
    ]
    return min(s["volume"] for s in springs if s["stress"] <= 189e3 and s["length"] <= 14)


def snubber_peak(R, C):
    """From the step response's poles and residues, in nanoseconds, nanohenries and nanofarads."""
    C *= 1e9
    denominator = np.polyadd(np.polymul([20, 0.05], [0.5 * R * C, 0.5 + C, 0]), [R * C, 1])
    poles = np.roots(denominator)
    residues = (R * C * poles + 1) / (poles * np.polyval(np.polyder(denominator), poles))
    return 48 * (1 + residues @ np.exp(np.outer(poles, np.linspace(0, 100, 1000)))).real.max()


def least_snubber_peak(C):
    return optimize.minimize_scalar(
        snubber_peak, bounds=(0.5, 30), args=(C,), options={"xatol": 0.05}
    ).fun


def pad(length, taper, viscosity, film=0.05, speed=2.0):
    """The load and the runner's friction of a plane slider in N/mm, by Reynolds' equation."""
    k, slenderness = taper / film, length / film
    scale = viscosity * speed * slenderness / 1000
    load = 6 * scale * slenderness / k**2 * (math.log(1 + k) - 2 * k / (2 + k))
    return load, scale * (4 / k * math.log(1 + k) - 6 / (2 + k))


def least_pad_friction():
    """In cold oil, of the pads that carry 2 N/mm in hot oil. The load goes as length squared."""

    def friction(taper):
        return pad(math.sqrt(2 / pad(1, taper, 0.01)[0]), taper, 0.08)[1]

    return optimize.minimize_scalar(friction, bounds=(0.01, 0.2)).fun


def heater(time, resistance, capacity, lag):
    """The sensor's temperature: two lags in a row, heated with 20 W for 300 s."""

    def rise(since):
        since, slow = np.maximum(since, 0), resistance * capacity
        left = (slow * np.exp(-since / slow) - lag * np.exp(-since / lag)) / (slow - lag)
        return 20 * resistance * (1 - left)

    return 21 + rise(time) - rise(time - 300)
