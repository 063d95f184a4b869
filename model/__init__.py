"""The golden model: data, faults, costs, the search for tables, and the Viterbi receiver."""

from model.costs.cost import Cost, PairwiseCost
from model.costs.distance import Distortion, MeanAbsoluteError, MeanSquaredError
from model.costs.evaluate import evaluate
from model.costs.problem import Problem
from model.design.baselines import baseline_design
from model.design.design import Design, Score
from model.design.file import load_design, save_design
from model.design.layout import Layout
from model.errors import InputError, ToolError
from model.faults.channels import CellFaults, ChannelFaults
from model.faults.fault_map import FaultMap
from model.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode
from model.link.quantizer import LlrChannel, Quantizer
from model.sources.source import Source
from model.words import WordFormat

__all__ = [
    "UMTS_HALF_RATE",
    "UMTS_THIRD_RATE",
    "CellFaults",
    "ChannelFaults",
    "ConvolutionalCode",
    "Cost",
    "Design",
    "Distortion",
    "FaultMap",
    "InputError",
    "Layout",
    "LlrChannel",
    "MeanAbsoluteError",
    "MeanSquaredError",
    "PairwiseCost",
    "Problem",
    "Quantizer",
    "Score",
    "Source",
    "ToolError",
    "WordFormat",
    "baseline_design",
    "evaluate",
    "load_design",
    "save_design",
]
