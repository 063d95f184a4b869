import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from memrecode.model.support.errors import InputError, ToolError, parameter, spelling
from memrecode.terminal import flags


@pytest.mark.parametrize(
    ("name", "value", "keyword", "flag"),
    [
        ("word_bytes", None, "word_bytes", "--word-bytes"),
        ("bits", np.int64(8), "bits=8", "--bits 8"),
        ("base", 0, "base=0", "--base 0"),
        ("scale", 0.25, "scale=0.25", "--scale 0.25"),
        ("format", "twos", "format='twos'", "--format twos"),
        ("tensor", "*", "tensor='*'", "--tensor '*'"),
        ("llr", True, "llr=True", "--llr"),
        ("cost_registers", False, "cost_registers=False", "--no-cost-registers"),
    ],
)
def test_a_parameter_is_a_keyword_in_python_and_a_flag_in_a_shell(name, value, keyword, flag):
    with spelling(flags.flag), ThreadPoolExecutor(1) as pool:
        assert parameter(name, value) == pool.submit(parameter, name, value).result() == flag
    assert parameter(name, value) == keyword


def test_python_reads_keywords_again_after_a_command_that_failed(memrecode):
    failed = memrecode("optimize", "x.csv", "--eps", 0.01, "--bits", 40)
    assert failed.stderr.startswith("error: --bits must be")
    assert parameter("bits", 12) == "bits=12"


@pytest.mark.parametrize("kind", [InputError, ToolError])
@pytest.mark.parametrize("args", [(), ("give bits=8",), ("two", 2)])
def test_an_error_keeps_its_arguments_through_pickling(kind, args):
    error = pickle.loads(pickle.dumps(kind(*args)))
    assert (type(error), error.args) == (kind, args)
