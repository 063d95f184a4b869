import pytest

from memrecode import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode, InputError


@pytest.mark.parametrize(
    ("code", "response"),
    [
        (UMTS_HALF_RATE, "11 01 11 11 10 01 00 01 11"),
        (UMTS_THIRD_RATE, "111 011 101 110 010 101 100 110 111"),
    ],
    ids=str,
)
def test_impulse_responses(code, response):
    assert "".join(map(str, code.encode([1]))) == response.replace(" ", "")


def test_generators_are_octal():
    assert ConvolutionalCode.from_octal("171, 133").generators == (0b1111001, 0b1011011)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("561,758", "octal"),
        ("9,7", "octal"),
        ("0x71,5", "octal"),
        ("561,", "octal"),
        ("6,5", "catastrophic"),
        ("561,561", "catastrophic"),
        ("561", "number of generators"),
        ("1561,753", "777 at most"),
        ("3,1", "constraint length"),
    ],
)
def test_bad_generators_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        ConvolutionalCode.from_octal(text)
