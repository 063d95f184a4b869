"""The plot of an error-rate sweep."""

import io
import itertools
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from model.ber.measurement import PREDICTIONS, Measurement

_COLORS = ("#0072B2", "#E69F00", "#009E73", "#C2185B", "#56B4E9", "#D55E00", "#6A3D9A")
_MARKERS = "so^DPX"
_GREY = "#666666"
_MAX_LABEL = 40


def ber_picture(title: str, measurements: Sequence[Measurement]) -> bytes:
    """A PNG with a curve for each mapping, its intervals, and what theory predicts."""
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    axes = figure.subplots(subplot_kw={"yscale": "log"})
    names = dict.fromkeys(measured.point.mapping for measured in measurements)
    handles = []
    for name, color, marker in zip(names, itertools.cycle(_COLORS), itertools.cycle(_MARKERS)):
        curve = [measured for measured in measurements if measured.point.mapping == name]
        _draw_curve(axes, sorted(curve, key=lambda m: m.point.snr_db), color, marker)
        label = name if len(name) <= _MAX_LABEL else f"…{name[-_MAX_LABEL:]}"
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
    axes.set(xlabel="SNR = 1/σ² (dB)", ylabel="Bit error rate")
    axes.set_ylim(lowest / 5, min(5 * highest, 1))
    axes.grid(color="#dddddd")
    axes.set_title(title, fontsize="medium", wrap=True)
    if offset := measurements[0].link.ebn0_db(0):
        above = axes.secondary_xaxis("top", (lambda x: x + offset, lambda x: x - offset))  # type: ignore[operator]
        above.set_xlabel("Eb/N0 (dB)")
    picture = io.BytesIO()
    # A file's name may have letters that the font lacks.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(picture, format="png", dpi=150)
    return picture.getvalue()


def _draw_curve(axes: Axes, curve: list[Measurement], color: str, marker: str) -> None:
    for measured in curve:
        snr_db, (low, high) = measured.point.snr_db, measured.interval
        if measured.ber:
            axes.vlines(snr_db, low, high, color=color, linewidth=1)
        else:
            axes.plot(snr_db, high, color=color, marker="v", fillstyle="none")
    snrs = [measured.point.snr_db for measured in curve]
    rates = [measured.ber or float("nan") for measured in curve]
    axes.plot(snrs, rates, color=color, marker=marker, markersize=4.5)
    for name in curve[0].predictions:
        theory = [measured.predictions[name] or float("nan") for measured in curve]
        axes.plot(snrs, theory, color=color, linestyle=":", marker="_")


def _key(label: str, color: str = _GREY, **style: Any) -> Line2D:
    # Matplotlib hides a label that starts with an underscore.
    return Line2D([], [], label=f" {label}", color=color, **style)
