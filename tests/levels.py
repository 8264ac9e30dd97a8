"""The stress of some solves, with no campaign around them."""

from tailwave.measurement.channel import Channel


def select(outcomes, output, units=None):
    return Channel(output, units or {}).stress(outcomes)


def unit_of(output, units):
    return Channel(output, units).unit
