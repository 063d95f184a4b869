import copy
import json
import pickle

import numpy as np
import pytest

from memrecode.model.support.errors import InputError, Message, ToolError, parameter
from memrecode.terminal.flags import with_flags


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
    error = InputError(f"give {parameter(name, value)} here")
    assert str(error) == f"{error}" == error.args[0] == f"give {keyword} here"
    assert with_flags(error) == f"give {flag} here"


@pytest.mark.parametrize("name", ["bits", "bits=8", "`bits`", "<bits=8>", repr("\0<bits>\0")])
def test_a_name_that_looks_like_a_parameter_is_kept(name):
    error = InputError(f"{name} is wide; give {parameter('bits', 8)}")
    assert with_flags(error) == f"{name} is wide; give --bits 8"


@pytest.mark.parametrize("kind", [InputError, ToolError])
def test_parameters_outlast_wrapping_and_pickling(kind):
    with pytest.raises(kind) as raised:
        try:
            raise InputError(f"give {parameter('bits', 8)}")
        except InputError as error:
            raise kind(f"bits=8.csv: {error}") from None
    error = pickle.loads(pickle.dumps(raised.value))
    assert type(error) is kind
    assert str(error) == "bits=8.csv: give bits=8"
    assert with_flags(error) == "bits=8.csv: give --bits 8"


def test_a_note_is_plain_text_that_remembers_its_parameters():
    note = copy.deepcopy(Message(Message(f"{parameter('bits')} sets the width")))
    assert json.dumps(note) == '"bits sets the width"'
    assert with_flags(note) == "--bits sets the width"
