"""Registers that only a fast tester needs."""

from amaranth import Module
from amaranth.lib import stream

from model.tester.config import Shape
from rtl.streams import registered


def decoupled(m: Module, shape: Shape, source: stream.Interface) -> stream.Interface:
    """`source` behind registers in both directions, unless the tester is compact."""
    return source if shape.compact else registered(m, source)
