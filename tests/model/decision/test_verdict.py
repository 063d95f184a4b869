from model.costs.distance import MeanSquaredError
from model.decision.robustness import Part
from model.decision.setting import Scheme
from model.decision.verdict import Entry, decide
from model.design.baselines import baseline_design
from model.design.layout import Layout
from model.ecc.secded import Secded
from model.words import WordFormat

WORD, COST = WordFormat(8), MeanSquaredError()
TABLES = baseline_design("plain", Layout.of(WORD))


def verdict(plain, gray, ours, secded, *, words=4096, gates=(0, 40, 2000, 200), **more):
    errors = {"plain": plain, "gray": gray, "ours": ours, "secded": secded}
    entries = [
        Entry(
            Scheme(name, name, Secded(WORD, 8) if name == "secded" else TABLES),
            error,
            COST.gain_db(error, plain),
            area,
        )
        for (name, error), area in zip(errors.items(), gates, strict=True)
    ]
    return decide(entries, COST, words=words, lanes=1, **more)


def test_the_ecc_wins_at_its_price():
    found = verdict(100, 200, 50, 10)
    assert found.headline == "Add an ECC if you can spare 5 more cells a word; otherwise recode."
    assert found.reasons == [
        "Least error: secded, 10.0 dB better than plain, "
        "for 62% more cells and 200 gates (+64% area in all).",
        "In 8 cells: ours, 3.0 dB better than plain, "
        "for no more cells and 2,000 gates (+12% area in all).",
    ]


def test_in_a_small_memory_the_ecc_wins_outright():
    found = verdict(100, 200, 50, 10, words=720)
    assert found.headline == "Add an ECC."
    assert "Up to about 720 words" in found.reasons[-1]
    assert verdict(100, 200, 50, 10, words=721).headline != found.headline


def test_tables_win_where_the_ecc_is_overwhelmed():
    assert verdict(100, 200, 50, 60).headline == "Recode."


def test_a_negligible_gain_is_not_worth_anything():
    assert verdict(100, 200, 99, 99).headline.startswith("Do nothing")
    assert verdict(0, 0, 0, 0).headline.startswith("Do nothing")
    assert verdict(100, 200, 99, 10).headline.endswith("otherwise do nothing.")


def test_a_conventional_format_wins_a_tie():
    for gates in ((0, 40, 2000, 200), (None,) * 4):
        assert verdict(100, 50.5, 50, 60, gates=gates).headline == "Store the words as gray."


def test_negative_costs_are_compared_without_decibels():
    assert "-3 against -1 for plain" in verdict(-1, -1, -3, -2).reasons[0]


def test_warns_of_tables_that_fit_only_their_samples():
    assert "only 1.0 dB" in verdict(100, 200, 50, 60, held_out=Part(100, 80, 1.0)).warnings[0]
    assert "lose 1.0 dB" in verdict(100, 200, 50, 60, held_out=Part(100, 126, -1.0)).warnings[0]
    assert verdict(100, 200, 50, 60, held_out=Part(100, 60, 2.2)).warnings == []


def test_a_negligible_gain_does_not_win_a_tie():
    assert verdict(100, 200, 99, 97).headline.endswith("otherwise do nothing.")


def test_warns_in_words_where_plain_storage_is_flawless_on_held_out_samples():
    (warning,) = verdict(100, 200, 50, 60, held_out=Part(0, 5, COST.gain_db(5, 0))).warnings
    assert "cause errors where plain storage has none" in warning
