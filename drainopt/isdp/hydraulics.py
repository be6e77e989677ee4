"""Pipe flow with the 1981 programs' constants and iterations. Metres and seconds throughout."""

import math
from typing import NamedTuple

import numpy as np

from ..model.hydraulics import colebrook_slope
from ..model.rainfall import bilham_holland, rational_flow
from ..model.types import Floats, Values

VELOCITY_CONSTANT = 8.818
"""Stands where Colebrook-White has 2 sqrt(2g) = 8.859; ORIGINAL_LISTINGS.md gives the effect."""

VISCOUS_CONSTANT = 0.6471e-6
QUARTER_PI = 0.7854


def full_bore(slope: float, diameter: float, roughness: float) -> tuple[float, float]:
    """Velocity and flow of a full pipe by Colebrook-White (VELOC).

        V = -8.818 sqrt(s D) log10(k/(3.7 D) + 0.6471e-6/(D sqrt(s D)))

    >>> [round(value, 4) for value in full_bore(0.004, 0.15, 0.00015)]
    [0.7236, 0.0128]
    """
    root = math.sqrt(slope * diameter)
    friction = math.log10(roughness / 3.7 / diameter + VISCOUS_CONSTANT / root / diameter)
    velocity = -VELOCITY_CONSTANT * root * friction
    return velocity, velocity * diameter * diameter * QUARTER_PI


def threshold_slope(velocity: Values, diameter: Values, roughness: float) -> Floats:
    """The exact inverse of `full_bore`, which turns a test of flow or velocity into one of slope.

    >>> round(float(threshold_slope(0.72365, 0.15, 0.00015)), 5)
    0.004
    """
    return colebrook_slope(velocity, diameter, roughness, VELOCITY_CONSTANT, VISCOUS_CONSTANT, steps=7)


def slope_to_carry(flow: Values, diameter: Values, roughness: float, shape: float = QUARTER_PI) -> Floats:
    """The slope at which capacity, `shape` D² V, equals `flow`."""
    return threshold_slope(flow / (shape * np.square(diameter)), diameter, roughness)


def barr_slope(flow: float, diameter: float, roughness: float) -> float:
    """Barr's explicit estimate of the slope that carries a flow (FFF).

        s = 0.02065 Q²/D⁵ / log10(k/(3.7 D) + 4.1365/(Q/(D ν))^0.89)²

    >>> round(barr_slope(0.0128, 0.15, 0.00015), 4)
    0.004
    """
    friction = math.log10(roughness / 3.7 / diameter + 4.1365 / (flow / diameter / 1.141e-6) ** 0.89)
    return 0.02065 * flow * flow / diameter**5 / friction**2


def slope_for_velocity(velocity: float, diameter: float, roughness: float) -> float:
    """The slope that gives a full-bore velocity: Barr's, then moved 0.1% at a time (FINDG).

    >>> round(slope_for_velocity(0.7, 0.15, 0.00015), 5)
    0.00375
    """
    slope = barr_slope(QUARTER_PI * diameter * diameter * velocity, diameter, roughness)
    last = 0.0
    while abs(short := velocity - full_bore(slope, diameter, roughness)[0]) >= 0.001 and short * last >= 0:
        slope *= 1.001 if short > 0 else 0.999
        last = short
    return slope


class Flowing(NamedTuple):
    """A pipe at one slope under its own Rational flow."""

    slope: float
    flow: float
    capacity: float
    velocity: float


class Duty(NamedTuple):
    """A pipe whose slope is still to be chosen, and what drains through it."""

    diameter: float
    roughness: float
    length: float
    area: float
    time_up: float
    years: float

    def flow_at(self, velocity: float) -> float:
        """The Rational flow at the pipe's downstream end, if it runs at `velocity`."""
        minutes = (self.time_up + self.length / velocity) / 60.0
        return float(rational_flow(self.area, bilham_holland(minutes, self.years)))

    def at(self, slope: float) -> Flowing:
        """The pipe laid at `slope`."""
        velocity, capacity = full_bore(slope, self.diameter, self.roughness)
        return Flowing(slope, self.flow_at(velocity), capacity, velocity)

    def graded(self, least: float) -> Flowing:
        """The pipe at `least`, or at the steeper slope that its flow needs (GRADE).

        A kept fault: the flow may stay up to 0.1% above the capacity.
        """
        pipe = self.at(least)
        if pipe.flow < pipe.capacity:
            return pipe
        for _ in range(3):
            pipe = self.at(barr_slope(pipe.flow, self.diameter, self.roughness))
        last = 0.0
        while abs(excess := (pipe.flow - pipe.capacity) / pipe.capacity) >= 0.001 and excess * last >= 0:
            pipe = self.at(pipe.slope * (1.001 if excess > 0 else 0.999))
            last = excess
        return pipe
