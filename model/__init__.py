"""The golden model: data, faults, costs, schemes and their search, and the Viterbi receiver."""

from memrecode import _with_namesakes
from memrecode.model.apply.evaluation import evaluate
from memrecode.model.apply.injection import inject
from memrecode.model.costs.cost import Cost, PairwiseCost
from memrecode.model.costs.distance import Distortion, MeanAbsoluteError, MeanSquaredError
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.decision.budget import Budget
from memrecode.model.decision.voltage import EnergyModel
from memrecode.model.families.design_file import load_design, save_design
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.ranked.scheme import Ranked
from memrecode.model.families.rows.scheme import Row
from memrecode.model.families.shuffle import Shuffle
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.optimize import SearchInterrupted, optimize
from memrecode.model.files.chips.curve_file import read_voltage_curve
from memrecode.model.files.chips.map_file import load_fault_map, save_fault_map
from memrecode.model.files.samples.pmf import read_pmf
from memrecode.model.files.samples.samples import Samples, read_samples
from memrecode.model.memory.description import Memory
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, ChannelFaults
from memrecode.model.memory.faulty_memory import FaultyMemory
from memrecode.model.memory.voltage_curve import VoltageCurve
from memrecode.model.receiver.ber.measurement import Measurement
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.ber.sweep import sweep
from memrecode.model.receiver.costs.llr import (
    BranchMetricError,
    MutualInformation,
    RepetitionErrorRate,
)
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode
from memrecode.model.receiver.link.decoder import viterbi_decode
from memrecode.model.receiver.link.standards import standard_code
from memrecode.model.receiver.mappings.named import mapping_design
from memrecode.model.receiver.mappings.optimize import optimize_llr
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme, Score
from memrecode.model.support.errors import InputError, ToolError

__path__ = _with_namesakes(__name__, __path__)

__all__ = [
    "UMTS_HALF_RATE",
    "UMTS_THIRD_RATE",
    "BranchMetricError",
    "Budget",
    "CellFaults",
    "ChannelFaults",
    "ConvolutionalCode",
    "Cost",
    "Design",
    "Distortion",
    "Ecc",
    "EnergyModel",
    "FaultMap",
    "FaultyMemory",
    "InputError",
    "Layout",
    "Link",
    "LlrChannel",
    "Masks",
    "MeanAbsoluteError",
    "MeanSquaredError",
    "Measurement",
    "Memory",
    "MutualInformation",
    "PairwiseCost",
    "Plain",
    "Point",
    "Problem",
    "Quantizer",
    "RangeCheck",
    "Ranked",
    "RepetitionErrorRate",
    "Row",
    "Samples",
    "Scheme",
    "Score",
    "SearchInterrupted",
    "Shuffle",
    "Source",
    "ToolError",
    "UnionBound",
    "VoltageCurve",
    "WordFormat",
    "baseline_design",
    "evaluate",
    "inject",
    "load_design",
    "load_fault_map",
    "mapping_design",
    "optimize",
    "optimize_llr",
    "read_pmf",
    "read_samples",
    "read_voltage_curve",
    "save_design",
    "save_fault_map",
    "standard_code",
    "sweep",
    "viterbi_decode",
]
