"""The page's charts, as SVG. They hold no text of the user's, and their legends are in the page."""

import io

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from memrecode.model.data.source import Source
from memrecode.model.decision.study import Study
from memrecode.model.families.tables.design import Design
from memrecode.model.support.arrays import Floats, Ints

_FIXED_COLOURS = {
    "plain": "#5f6b76",
    "ours": "#0067a5",
    "spare-cell": "#56b4e9",
    "secded-top": "#e69f00",
    "secded": "#b8430a",
}
_PICKED_COLOURS = ("#00875a", "#7b4fb5", "#cc5c9c")
_OTHER, _ACCENT = "#b5bec6", _FIXED_COLOURS["ours"]
_MARKERS = {"blind": "o", "verified": "s", "mapped": "^"}
_INK, _GRID = "#39434d", "#e4e8ec"
_MAX_BINS = 256
_QUANTILES = 300
_MAX_DECADES = 4


def colours(study: Study) -> dict[str, str]:
    """Each scheme's colour, by its key. Only the contenders stand out."""
    verdict = study.verdict
    picked = (verdict.recommended.key, verdict.winner.key, verdict.same_cells.key)
    own = dict(reversed(list(zip(picked, _PICKED_COLOURS, strict=True))))
    return {entry.key: _OTHER for entry in study.entries} | own | _FIXED_COLOURS


def front_chart(study: Study) -> bytes:
    """Every scheme's validated error against the area that it adds, and the budget."""
    market, choice, cost = study.market, study.verdict.recommended, study.setting.cost.name
    up = "SNR for an error rate of 1e-5 (dB)" if market.by_snr else f"validated {cost}"
    up = "cells for each stuck one, at the yield" if market.aim.exact else up
    axes = _axes("area added to the plain memory", up, size=(7.2, 3.8))
    entries = [entry for entry in study.entries if np.isfinite(market.figure(entry))]
    front = [entry for entry in market.front() if np.isfinite(market.figure(entry))]
    places = {entry.key: (market.added_area(entry), market.figure(entry)) for entry in entries}
    for entry in entries:
        colour = _ACCENT if any(entry is each for each in front) else _OTHER
        axes.plot(*places[entry.key], _MARKERS[entry.scheme.writes], color=colour, markersize=5)
    if front:
        # A simpler writer earns a place on the front with more error, but the line only falls.
        areas, errors = np.transpose([places[entry.key] for entry in front])
        axes.step(areas, np.minimum.accumulate(errors), where="post", color=_ACCENT, linewidth=1.2)
    if choice.key in places and market.aim.meets(choice):
        green = _PICKED_COLOURS[0]
        axes.plot(*places[choice.key], "o", markersize=12, fillstyle="none", color=green, mew=2)
        label = {"xytext": (-2, -18), "textcoords": "offset points", "color": green, "size": 9}
        axes.annotate(choice.key, places[choice.key], **label)  # type: ignore[arg-type]
    _mark(axes, market.largest_added_area(), "budget")
    figures = np.array([figure for _, figure in places.values()])
    axes.set_yscale("linear" if market.by_snr else _scale(figures))
    axes.set_xscale("symlog", linthresh=0.01, linscale=0.4)
    axes.set_xlim(left=-0.002)
    axes.xaxis.set_major_formatter(_percent)
    return _svg(axes)


def histogram_chart(source: Source) -> bytes:
    """Over an integer's whole range, since the unused part is what recoding profits from."""
    word = source.word
    axes = _axes("value", "share of the data")
    low = -word.top_bit if word.minimum else 0
    edges = np.linspace(low, low + 2 * word.top_bit, min(2 * word.top_bit, _MAX_BINS) + 1) - 0.5
    if not word.is_integer:
        largest = np.abs(word.values(source.words)).max() or 1
        edges = np.linspace(-largest, largest, _MAX_BINS + 1)
    shares, _ = np.histogram(word.values(source.words), edges, weights=source.probabilities)
    if shares.size <= 32:
        axes.bar(edges[:-1] + 0.5, shares, color=_ACCENT)
    else:
        axes.stairs(shares, edges, fill=True, color=_ACCENT)
    axes.set_xlim(edges[0], edges[-1])
    axes.xaxis.set_major_locator(MaxNLocator(8 if word.bits < 10 else 5, integer=word.is_integer))
    axes.yaxis.set_major_formatter(_percent)
    axes.grid(False, axis="x")
    return _svg(axes)


def label_chart(design: Design, symbols: Ints) -> bytes:
    """The label of each of `symbols`, which are in order of value. A dark cell holds a 1."""
    layout = design.layout
    is_integer = layout.word.is_integer
    axes = _axes("value" if is_integer else "top bits, in order of value", "bit of the label")
    bits = np.take(design.encode, symbols) >> np.arange(layout.label_bits)[:, None] & 1
    ends = (layout.word.minimum, layout.word.maximum) if is_integer else (0, symbols.size - 1)
    edges = ends[0] - 0.5, ends[1] + 0.5
    axes.imshow(
        bits,
        cmap=ListedColormap(["#e8f1f7", _ACCENT]),
        vmin=0,
        vmax=1,
        origin="lower",
        aspect="auto",
        interpolation="none",
        extent=(*edges, -0.5, layout.label_bits - 0.5),
    )
    axes.hlines(np.arange(layout.label_bits) + 0.5, *edges, "white", linewidths=2)
    axes.set_yticks(range(layout.label_bits))
    axes.xaxis.set_major_locator(MaxNLocator(8 if layout.word.bits < 10 else 5, integer=True))
    axes.grid(False)
    return _svg(axes)


def rate_chart(study: Study) -> bytes:
    axes = _axes("faulty cells", study.setting.cost.name)
    rates = np.array([point.fault_rate for point in study.rates])
    keys = [entry.key for entry in study.contenders]
    errors = np.array([[point.errors[key].value for point in study.rates] for key in keys])
    for key, curve in zip(keys, errors, strict=True):
        axes.plot(rates, curve, color=colours(study)[key], linewidth=1.8)
    _mark(axes, next(point.fault_rate for point in study.rates if point.factor == 1), "given")
    axes.set(xscale=_scale(rates), yscale=_scale(errors))
    axes.xaxis.set_major_formatter(_percent)
    axes.xaxis.set_minor_formatter(NullFormatter())
    return _svg(axes)


def voltage_chart(study: Study) -> bytes:
    """The mean error, with a dot at each scheme's lowest supply."""
    axes = _axes("supply (V)", study.setting.cost.name)
    keys, volts = [entry.key for entry in study.contenders], list(study.by_voltage)
    errors = np.array([[p.errors[key].value for p in study.by_voltage.values()] for key in keys])
    for key, curve in zip(keys, errors, strict=True):
        axes.plot(volts, curve, color=colours(study)[key], linewidth=1.8)
        if (lowest := study.supplies[key].volts) and lowest <= volts[-1] and curve.min() > 0:
            error = np.exp(np.interp(lowest, volts, np.log(curve)))
            axes.plot(lowest, error, "o", color=colours(study)[key])
    axes.axhline(study.target, color=_INK, linewidth=0.9, linestyle=(0, (4, 3)))
    axes.set_yscale(_scale(errors[errors != 0]) if errors.any() else "linear")
    if axes.get_yscale() == "log" and study.target > 0:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], study.target / 10**_MAX_DECADES))
    return _svg(axes)


def yield_chart(study: Study) -> bytes:
    axes = _axes(f"{study.setting.cost.name} of a chip", "chips at or below it")
    shares = np.linspace(0, 1, _QUANTILES)
    keys = [entry.key for entry in study.contenders]
    errors = np.array([np.quantile(study.yields[key].errors, shares) for key in keys])
    for name, curve in zip(keys, errors, strict=True):
        axes.plot(curve, shares, color=colours(study)[name], linewidth=1.8)
    _mark(axes, study.target, "target")
    # Flawless chips lie off the left edge of a logarithmic axis.
    axes.set_xscale(_scale(np.append(errors[errors != 0], study.target)))
    if axes.get_xscale() == "log":
        left = min(errors.max() / 10**_MAX_DECADES, study.target / 2)
        axes.set_xlim(left=max(axes.get_xlim()[0], left))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(_percent)
    return _svg(axes)


def _percent(share: float, position: float) -> str:
    return f"{100 * share:.3g}%"


def _scale(values: Floats) -> str:
    return "log" if values.min() > 0 and values.max() > 10 * values.min() else "linear"


def _axes(across: str, up: str, size: tuple[float, float] = (4.6, 3.1)) -> Axes:
    axes = Figure(figsize=size, layout="constrained").subplots()
    axes.set_xlabel(across, color=_INK)
    axes.set_ylabel(up, color=_INK)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#aab3bb")
    axes.tick_params(which="both", color="#aab3bb", labelcolor=_INK, labelsize=9)
    axes.grid(color=_GRID)
    axes.set_axisbelow(True)
    return axes


def _mark(axes: Axes, place: float, text: str) -> None:
    axes.axvline(place, color=_INK, linewidth=0.9, linestyle=(0, (4, 3)))
    axes.text(
        place, 1.01, text, transform=axes.get_xaxis_transform(), ha="center", va="bottom", size=9
    )


def _svg(axes: Axes) -> bytes:
    file, figure = io.BytesIO(), axes.figure
    assert isinstance(figure, Figure)
    # With a fixed salt and no date, the same figures give the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "memrecode"}):
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()
