import numpy as np
import pytest

from memrecode.model.files.samples.matrix import read_matrix
from memrecode.model.files.samples.pmf import read_pmf
from memrecode.model.files.text.file import TextOptions
from memrecode.model.support.errors import InputError

MATRIX = [[0.75, 0.25], [0.5, 0.5]]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.csv", "-1,1\n2,3\n"),
        ("p.csv", "value, weight\n-1, 0.25\n0, 0\n2, 0.75\n"),
        ("p.csv", "Verteilung\nWert;Anteil\n-1;0,25\n2;0,75\n".encode("utf-16")),
        ("p.csv", "count,value\n1,-1\n3,2\n"),
        ("p.csv", ",value,weight\n0,-1,1\n1,2,3\n"),
        ("p.txt", "2.0 1e0\n-1 1\n2 2\n"),
        ("p.npy", np.array([[-1, 1], [2, 3]])),
    ],
)
def test_ways_to_save_the_same_pmf(save, name, content):
    source = read_pmf(save(name, content), bits=3).source
    assert source.words.tolist() == [0b010, 0b111]
    assert source.probabilities == pytest.approx([0.75, 0.25])


def test_the_clipped_share_of_a_pmf_is_by_weight(save):
    samples = read_pmf(save("p.csv", "0.5,9\n8.5,1\n"), bits=3, scale=2)
    assert (samples.source.words.tolist(), samples.clipped) == ([1, 7], pytest.approx(0.1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.5\n0.5\n", "two columns"),
        ("0,0,25\n1,0,75\n", "two columns"),
        ("0,1\n1,-2\n", "negative weight -2"),
        ("0,0\n1,0\n", "every weight is 0"),
        ("0,1\n1\n2,1\n", "line 2: a number is missing"),
        ("0,1\n9,1\n", "do not fit 3-bit"),
    ],
)
def test_a_bad_pmf(save, content, message):
    with pytest.raises(InputError, match=message):
        read_pmf(save("p.csv", content), bits=3)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("m.csv", "0.75,0.25\n0.5,0.5\n"),
        ("m.txt", "7.5e-01 2.5e-01\n5e-1  .5\n"),
        ("m.csv", "\ufeffKanal\n0,75;0,25\n\n0,5;0,5\n"),
        ("m.csv", ",0,1\n0,0.75,0.25\n1,0.5,0.5\n"),
        ("m.csv", "0,1\n0.75,0.25\n0.5,0.5\n"),
        ("m.csv", "written,low,high\nlow,0.75,0.25\nhigh,0.5,0.5\n"),
        ("m.csv", "written/read,0,1\n0,0.75,0.25\n1,0.5,0.5\n"),
        ("m.npy", np.array(MATRIX, ">f4", order="F")),
    ],
)
def test_ways_to_save_the_same_matrix(save, name, content):
    assert read_matrix(save(name, content)).tolist() == MATRIX


def test_the_decimal_mark_of_a_matrix_can_be_settled(save):
    path = save("m.csv", "0;1,250\n2,500;0\n")
    with pytest.raises(InputError, match="decimal='comma'"):
        read_matrix(path)
    assert read_matrix(path, TextOptions(decimal="comma")).tolist() == [[0, 1.25], [2.5, 0]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.csv", "1,2,3\n4,5,6\n", "2 rows of 3 numbers"),
        ("m.csv", ",1,0\n0,0.25,0.75\n1,0.5,0.5\n", "in the order 0, 1, 2"),
        ("m.csv", ",0,1\n1,0.5,0.5\n0,0.75,0.25\n", "line 1"),
        ("m.csv", "1,2\n3\n", "line 2: a number is missing"),
        ("m.npy", np.ones(4), r"shape \(4,\)"),
        ("m.npy", np.full((2, 2), np.nan), "NaN"),
    ],
)
def test_a_bad_matrix(save, name, content, message):
    with pytest.raises(InputError, match=message):
        read_matrix(save(name, content))
