"""The plot of an error-rate sweep."""

import io
import itertools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from memrecode.model.receiver.ber.measurement import PREDICTIONS, Measurement

_COLORS = ("#0072B2", "#E69F00", "#009E73", "#C2185B", "#56B4E9", "#D55E00", "#6A3D9A")
_MARKERS = "so^DPX"
_GREY = "#666666"
_MAX_LABEL = 40

Curve = list[tuple[float, Measurement]]
"""Measurements, each with its place along the horizontal axis."""


def ber_picture(title: str, measurements: Sequence[Measurement]) -> bytes:
    """A PNG with a curve over the SNR for each mapping, its intervals, and what theory predicts."""
    curves: dict[str, Curve] = {}
    for measured in measurements:
        curves.setdefault(measured.point.mapping, []).append((measured.point.snr_db, measured))
    figure, axes = _plot(title, curves)
    axes.set_xlabel("SNR = 1/σ² (dB)")
    if offset := measurements[0].link.ebn0_db(0):
        above = axes.secondary_xaxis("top", (lambda x: x + offset, lambda x: x - offset))  # type: ignore[operator]
        above.set_xlabel("Eb/N0 (dB)")
    return _png(figure)


def rate_picture(title: str, by_rate: Mapping[float, Sequence[Measurement]]) -> bytes:
    """The same over the fault rate, with a curve for each mapping at each SNR."""
    curves: dict[str, Curve] = {}
    for eps, measurements in by_rate.items():
        for measured in measurements:
            curves.setdefault(str(measured.point), []).append((eps, measured))
    figure, axes = _plot(title, curves)
    axes.set_xlabel("Share of stuck cells, ε")
    if min(by_rate):
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=min(eps for eps in by_rate if eps))
        axes.set_xlim(left=-min(eps for eps in by_rate if eps) / 10)
    return _png(figure)


def _plot(title: str, curves: Mapping[str, Curve]) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    axes = figure.subplots(subplot_kw={"yscale": "log"})
    measurements = [measured for curve in curves.values() for _, measured in curve]
    handles = []
    for name, color, marker in zip(curves, itertools.cycle(_COLORS), itertools.cycle(_MARKERS)):
        _draw_curve(axes, sorted(curves[name], key=lambda pair: pair[0]), color, marker)
        label = name if len(name) <= _MAX_LABEL else f"…{name[-_MAX_LABEL:]}"
        if (most := max(measured.accesses_per_write for _, measured in curves[name])) > 1:
            label += f"\n(up to {most:.1f} accesses a write)"
        handles.append(_key(label, color=color, marker=marker))

    handles.append(_key("95% interval", linestyle="", marker="|", markersize=10))
    handles += [_key(PREDICTIONS[name], linestyle=":") for name in measurements[0].predictions]
    if any(not measured.ber for measured in measurements):
        handles.append(_key("No errors: upper limit", linestyle="", marker="v", fillstyle="none"))
    legend = figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=str(handle.get_label()).strip(), parse_math=False)

    lowest = min(measured.ber or measured.interval[1] for measured in measurements)
    highest = max(measured.interval[1] for measured in measurements)
    axes.set_ylabel("Bit error rate")
    axes.set_ylim(lowest / 5, min(5 * highest, 1))
    axes.grid(color="#dddddd")
    axes.set_title(title, fontsize="medium", wrap=True)
    return figure, axes


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    # A file's name may have letters that the font lacks.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(picture, format="png", dpi=150)
    return picture.getvalue()


def _draw_curve(axes: Axes, curve: Curve, color: str, marker: str) -> None:
    for place, measured in curve:
        low, high = measured.interval
        if measured.ber:
            axes.vlines(place, low, high, color=color, linewidth=1)
        else:
            axes.plot(place, high, color=color, marker="v", fillstyle="none")
    places, measurements = zip(*curve, strict=True)
    rates = [measured.ber or float("nan") for measured in measurements]
    axes.plot(places, rates, color=color, marker=marker, markersize=4.5)
    for name in measurements[0].predictions:
        theory = [measured.predictions[name] or float("nan") for measured in measurements]
        axes.plot(places, theory, color=color, linestyle=":", marker="_")


def _key(label: str, color: str = _GREY, **style: Any) -> Line2D:
    # Matplotlib hides a label that starts with an underscore.
    return Line2D([], [], label=f" {label}", color=color, **style)
