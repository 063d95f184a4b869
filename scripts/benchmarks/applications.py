"""How two networks fare when their weights lie in faulty cells, under each kind of protection.

Usage: scripts/env python scripts/benchmarks/applications.py FOLDER [int8] [bfloat16] [embeddings]

`int8` and `bfloat16` train a perceptron on Fashion-MNIST, from Debian's dataset-fashion-mnist.
`embeddings` downloads Xenova/all-MiniLM-L6-v2, and needs `pip install onnxruntime huggingface_hub`.
FOLDER keeps the weights, the designs and the results for the next call, and gets the plot
applications.png. It exits 1 if a target is missed.
"""

import argparse
import gzip
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from memrecode import CellFaults, load_design, read_samples, save_design
from memrecode.model.apply.injection import Injection, inject
from memrecode.model.costs.outliers import OUTLIER_POWERS, FloatError, usual_cost
from memrecode.model.families.catalog import candidates
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.samples import Samples
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.schemes.error import estimate
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.outcomes import ROUGH
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting, thinned

FASHION = Path("/usr/share/datasets/fashion-mnist")
MODEL = "Xenova/all-MiniLM-L6-v2"
DESIGN_EPS, EFFORT, HIDDEN, EPOCHS = 0.01, 0.1, 128, 5
TITLES = {
    "int8": "Fashion-MNIST perceptron, int8",
    "bfloat16": "Fashion-MNIST perceptron, bfloat16",
    "embeddings": "all-MiniLM-L6-v2, int8 per channel",
}
LOOKS = {
    "plain storage": ("#666666", "s"),
    "the paper's tables": ("#0072B2", "^"),
    "SECDED, with added cells": ("#E69F00", "D"),
    "blind, no added cell": ("#009E73", "o"),
    "mapped, no added cell": ("#C2185B", "P"),
}
PLAIN, _, _, BLIND, MAPPED = LOOKS

Score = Callable[[Scheme, float, int], float]
"""How well the application does with a scheme, at a fault rate, on a chip."""

Result = dict[str, Any]


def searched(samples: Samples, folder: Path) -> dict[str, Scheme]:
    """Every family's schemes by key, from the least validated error to the greatest."""
    if not (order := folder / "order.json").exists():
        source, faults = samples.source, CellFaults.stuck_at(DESIGN_EPS)
        setting = Setting(source, faults, source.word.bits, usual_cost(source))
        fitting, errors = Fitting(setting, samples, effort=EFFORT, jobs=1), {}
        for row in candidates(fitting):
            save_design(row.scheme, folder / f"{row.key}.json")
            errors[row.key] = row.validated.value if row.validated else fitting.error(row.scheme)
        order.write_text(json.dumps(sorted(errors, key=errors.__getitem__)))
    return {key: load_design(folder / f"{key}.json") for key in json.loads(order.read_text())}


def curves(schemes: Mapping[str, Scheme], score: Score, rates: list[float], chips: int) -> Result:
    """The scores by role, rate and chip. Each scheme is the same at every rate."""

    def best(writes: str) -> str:
        return next(k for k, s in schemes.items() if (s.writes, s.cells) == (writes, s.word.bits))

    keys = dict(zip(LOOKS, ["plain", "ours", "secded", best("blind"), best("mapped")], strict=True))
    result: Result = {"rates": rates, "fault_free": score(schemes["plain"], 0, 0), "scores": {}}
    print(f"Without faults: {result['fault_free']:.4g}. By ε, with 95% intervals of {chips} chips:")
    print(f"{'':46}" + "".join(f"{rate:>16g}" for rate in rates))
    for role, key in keys.items():
        scores = [[score(schemes[key], rate, chip) for chip in range(chips)] for rate in rates]
        cells = (f"{mean:.2f} ± {half:.2f}" for mean, half in zip(*intervals(scores), strict=True))
        print(f"{role:25}{key:21}" + "".join(cell.rjust(16) for cell in cells), flush=True)
        scheme = schemes[key]
        print(f"    {scheme}, in {scheme.cells} cells; without faults {score(scheme, 0, 0):.2f}")
        result["scores"][role] = scores
    return result


def intervals(scores: Sequence[Sequence[float]]) -> tuple[np.ndarray, np.ndarray]:
    """For each rate, the mean over the chips and the half-width of its 95% interval."""
    student = stats.t.ppf(0.975, len(scores[0]) - 1)
    return np.mean(scores, axis=1), student * stats.sem(scores, axis=1)


def fashion(part: str) -> tuple[np.ndarray, np.ndarray]:
    """The pictures as rows that end in a 1, which multiplies the bias, and their classes."""
    pictures, classes = (
        np.frombuffer(gzip.decompress((FASHION / f"{part}-{name}-ubyte.gz").read_bytes()), np.uint8)
        for name in ("images-idx3", "labels-idx1")
    )
    rows = pictures[16:].reshape(-1, 784) / np.float32(255)
    return np.pad(rows, ((0, 0), (0, 1)), constant_values=1), classes[8:]


def layers(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return weights[: 785 * HIDDEN].reshape(785, -1), weights[785 * HIDDEN :].reshape(HIDDEN, 10)


def trained_weights() -> np.ndarray:
    """Of one hidden layer of rectifiers, by stochastic gradient descent on the cross-entropy."""
    (rows, classes), random = fashion("train"), np.random.default_rng(0)
    weights = (0.04 * random.standard_normal(795 * HIDDEN)).astype(np.float32)
    first, second = layers(weights)
    for epoch in range(EPOCHS):
        for batch in random.permutation(len(rows)).reshape(-1, 100):
            hidden = np.maximum(rows[batch] @ first, 0)
            logits = hidden @ second
            slope = np.exp(logits - logits.max(axis=1, keepdims=True))
            slope /= slope.sum(axis=1, keepdims=True)
            slope[np.arange(batch.size), classes[batch]] -= 1
            slope *= 0.25 * (1 - epoch / EPOCHS) / batch.size
            first -= rows[batch].T @ (slope @ second.T * (hidden > 0))
            second -= hidden.T @ slope
    return weights


def classifier(name: str, folder: Path) -> Result:
    if not (path := folder / "perceptron.npy").exists():
        np.save(path, trained_weights())
    weights, (rows, classes) = np.load(path), fashion("t10k")
    samples = read_samples(path, format=None if name == "int8" else name)
    schemes = searched(samples, folder / name)

    def accuracy(scheme: Scheme, eps: float, chip: int) -> float:
        read = inject(weights, CellFaults.stuck_at(eps), design=scheme, seed=chip)
        # Subnormal numbers change no class, and make the products a hundred times slower.
        first, second = layers(np.where(np.abs(read) < 1e-15, 0, read))
        with np.errstate(all="ignore"):
            return 100 * float(np.mean((np.maximum(rows @ first, 0) @ second).argmax(1) == classes))

    if name == "int8":
        result = curves(schemes, accuracy, [0.001, 0.003, 0.01, 0.03, 0.1, 0.2], chips=5)
        lost = {r: result["fault_free"] - np.mean(result["scores"][r][4]) for r in (PLAIN, MAPPED)}
        print(
            f"At ε = 0.1, plain storage loses {lost[PLAIN]:.2f} points, mapped {lost[MAPPED]:.2f}"
        )
        return result | {"met": bool(lost[MAPPED] <= 1 and lost[PLAIN] > 30)}
    result = curves(schemes, accuracy, [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1], chips=10)
    plain, blind = (np.mean(result["scores"][role], axis=1) for role in (PLAIN, BLIND))
    print(f"Plain storage scores {plain[1]:.2f} at ε = 1e-5, and blind {blind[4]:.2f} at 0.01")
    print_rank_correlations(samples, schemes, accuracy)
    return result | {"met": bool(blind[4] >= plain[1])}


def print_rank_correlations(samples: Samples, schemes: Mapping[str, Scheme], score: Score) -> None:
    """Spearman's, between the cost for floats and the lost accuracy, by an outlier's weight."""
    source, rates = thinned(samples.source, 1024), (1e-4, 1e-3, 0.01, 0.05)
    cost, figures = FloatError.of(samples.source), []
    for eps, scheme in product(rates, schemes.values()):
        parts = (
            estimate(scheme, source, CellFaults.stuck_at(eps), part, ROUGH).value
            for part in (cost.outlier_share, cost.inlier_error)
        )
        figures.append([*parts, np.mean([score(scheme, eps, chip) for chip in range(3)])])
    share, error, scores = np.array(figures, float).T
    print(f"Rank correlation over {len(schemes)} schemes and 3 chips: in all, and at ε = {rates}")
    for powers in sorted({0, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e9, OUTLIER_POWERS}):
        pairs = np.array([error + powers * source.power * share, -scores])
        parts = (
            stats.spearmanr(*each).statistic for each in (pairs, *np.hsplit(pairs, len(rates)))
        )
        in_use = "  (in use)" * (powers == OUTLIER_POWERS)
        print(f"an outlier weighs {powers:7.0e}:", *(f"{each:6.3f}" for each in parts), in_use)


def embeddings(name: str, folder: Path) -> Result:
    """The mean cosine, in percent, between each sentence's embedding and the float model's."""
    import onnxruntime
    from huggingface_hub import hf_hub_download

    path, faulty = hf_hub_download(MODEL, "onnx/model.onnx"), folder / "faulty.onnx"
    tokens = json.loads(Path(hf_hub_download(MODEL, "tokenizer.json")).read_bytes())["model"][
        "vocab"
    ]
    # Each of these words is one token, and the 32 sentences are equally long.
    subjects = ("a tired nurse", "the central bank", "my old dog", "this new computer")
    deeds = ("raised its rates", "slept all day", "found a mistake", "left the city")
    ends = ("before the storm", "but nobody noticed")
    sentences = [f"[CLS] {' '.join(each)} . [SEP]" for each in product(subjects, deeds, ends)]
    ids = np.array([[tokens[word] for word in sentence.split()] for sentence in sentences])
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1

    def embed(model: str | Path) -> np.ndarray:
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
        states = onnxruntime.InferenceSession(model, settings).run(None, inputs)[0]
        sums = states.sum(axis=1)
        return sums / np.linalg.norm(sums, axis=1, keepdims=True)

    choice: dict[str, Any] = {"tensor": "onnx::MatMul_*", "scale_per": "channel-last"}
    options, reference = ReadOptions(**choice), embed(path)
    words = WordSequence.of(path, open_stream(path, options), options)

    def agreement(scheme: Scheme, eps: float, chip: int) -> float:
        Injection(replace(words), scheme, CellFaults.stuck_at(eps), seed=chip).write(
            options, faulty
        )
        return 100 * float(np.mean((embed(faulty) * reference).sum(axis=1)))

    schemes = searched(read_samples(path, **choice), folder / name)
    result = curves(schemes, agreement, [0.001, 0.01, 0.03, 0.1], chips=3)
    faulty.unlink()
    return result


def plot(results: Mapping[str, Result], path: Path) -> None:
    figure = Figure(figsize=(3.6 * len(results), 3.6), layout="constrained")
    panels = figure.subplots(1, len(results), squeeze=False)[0]
    for axes, (name, result) in zip(panels, results.items(), strict=True):
        axes.axhline(result["fault_free"], color="black", linewidth=0.7, linestyle=":")
        for role, (color, marker) in LOOKS.items():
            look = {"color": color, "marker": marker, "markersize": 4, "linewidth": 1.2}
            axes.errorbar(result["rates"], *intervals(result["scores"][role]), label=role, **look)
        measure = "Cosine to fault-free (%)" if name == "embeddings" else "Accuracy (%)"
        axes.set(xscale="log", xlabel="Share of stuck cells, ε", ylabel=measure, ylim=(0, 102))
        axes.set_title(TITLES[name], fontsize="medium")
        axes.grid(color="#dddddd")
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=2 * len(results) - 1, frameon=False)
    figure.savefig(path, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(TITLES), help=", ".join(TITLES))
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    files = {name: options.folder / f"{name}.json" for name in TITLES}
    for name in options.parts:
        print(f"\n{TITLES[name]}", flush=True)
        result = (embeddings if name == "embeddings" else classifier)(name, options.folder)
        files[name].write_text(json.dumps(result))
    results = {name: json.loads(path.read_text()) for name, path in files.items() if path.exists()}
    plot(results, options.folder / "applications.png")
    return int(not all(result.get("met", True) for result in results.values()))


if __name__ == "__main__":
    sys.exit(main())
