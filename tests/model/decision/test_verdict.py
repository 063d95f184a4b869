from dataclasses import replace

import pytest

from memrecode import InputError, Layout, MeanSquaredError, WordFormat, baseline_design
from memrecode.model.decision.aim import Aim, stated_aim
from memrecode.model.decision.budget import Budget, Market
from memrecode.model.decision.chips import Yield
from memrecode.model.decision.comparison import Entry
from memrecode.model.decision.verdict import decide
from memrecode.model.decision.voltage import Supply
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.schemes.error import Estimate

WORD, COST = WordFormat(8), MeanSquaredError()
TABLES = baseline_design("plain", Layout.of(WORD))
MASKS = Masks(word=WORD, masks=(0xFE,))
ROWS = {
    "plain": (TABLES, 100, 0),
    "ours": (TABLES, 50, 1500),
    "small": (TABLES, 70, 40),
    "in-word": (Ecc(word=WORD, code="hamming", protected=4, in_word=True), 10, 70),
    "secded": (Ecc(word=WORD, code="secded", protected=8), 5, 200),
    "masks": (MASKS, 1, 500),
    "mapped": (replace(MASKS, writes="mapped"), 0.5, 20),
}


def market(budget=None, words=1024, lanes=1, measured=True, **changes):
    """A change is a row's error, or a dictionary of its fields."""
    entries = []
    for key, (scheme, error, gates) in ROWS.items():
        change = changes.get(key.replace("-", "_"), {})
        error, fields = (error, change) if isinstance(change, dict) else (change, {})
        entry = Entry(
            key=key,
            title=key,
            scheme=scheme,
            error=Estimate(error, accesses=2.1 if key == "masks" else 1),
            validated=Estimate(error),
            gain_db=COST.gain_db(error, entries[0].error.value if entries else error),
            fault_free=0 if scheme.lossless else 5.5,
            largest_fault_free_error=0 if scheme.lossless else 4,
            gates=gates if measured else None,
            unseen=None if scheme.writes == "blind" else Estimate(200),
            break_even_late=None if scheme.writes == "blind" else 0.5,
        )
        entries.append(replace(entry, **fields))
    return Market(entries, COST, Budget(**budget or {}), words, lanes)


def with_supplies(market, supplies):
    return decide(replace(market, aim=Aim(supplies=supplies)), 8)


def verdict(*arguments, **options):
    return decide(market(*arguments, **options), 8)


def test_the_verdict_leads_with_what_to_build_and_its_price():
    found = verdict()
    assert found.headline == "Build in-word (in-word)."
    assert found.reasons == [
        "It gains 10.0 dB, for no extra cell and 70 gates (+1.7% area in all).",
        "It is lossy: even without faults, its error (mse) is 5.5, and a word can change by up "
        "to 4.",
        "The budget was at most 10% more area, with blind writes.",
        "A larger budget would buy secded (secded), which gains 13.0 dB, for 5 extra cells a word "
        "and 200 gates (+67.4% area in all).",
        "With verified writes, which read each word back (writes='verified'), and a larger "
        "budget: masks (masks), which gains 20.0 dB, for no extra cell, 2.10 accesses a write (7 "
        "at most) and 500 gates (+12.2% area in all). Faults that its writer does not see cause "
        "3.0 dB more error than in plain storage, so it stops paying if 50% of the stuck cells "
        "appear after the write.",
        "With contents prepared for one mapped chip (writes='mapped'): mapped (mapped), which "
        "gains 23.0 dB, for no extra cell and 20 gates (+0.5% area in all). Faults that its writer "
        "does not see cause 3.0 dB more error than in plain storage, so it stops paying if 50% "
        "of the stuck cells appear after the write.",
    ]


@pytest.mark.parametrize(
    ("budget", "key"),
    [
        ({"max_area": 0}, "plain"),
        ({"max_area": 1}, "small"),
        ({"max_area": 68}, "secded"),
        ({"max_area": 1, "cell_area": 6}, "in-word"),
        ({"max_extra_cells": 4}, "in-word"),
        ({"max_extra_cells": 5}, "secded"),
        ({"max_gates": 199}, "in-word"),
        ({"max_gates": 200}, "secded"),
        ({"max_gates": 200, "max_area": 10}, "in-word"),
        ({"lossless": True}, "small"),
        ({"lossless": True, "max_extra_cells": 0}, "ours"),
        ({"writes": "verified"}, "in-word"),
        ({"writes": "verified", "max_extra_cells": 0}, "masks"),
        ({"writes": "mapped"}, "mapped"),
    ],
)
def test_the_recommendation_keeps_to_the_budget(budget, key):
    assert verdict(budget).recommended.key == key


def test_logic_counts_once_for_each_lane_and_less_in_a_deep_memory():
    assert verdict(lanes=8).recommended.key == "small"
    assert verdict({"writes": "verified"}, words=4096).recommended.key == "masks"


def test_within_three_tenths_of_a_decibel_the_smaller_wins():
    budget = {"max_extra_cells": 0}
    assert verdict(budget, ours=9.4).recommended.key == "in-word"
    assert verdict(budget, ours=9.3).recommended.key == "ours"


def test_the_choice_goes_by_validated_error_and_the_winner_by_error():
    overfitted = {"error": Estimate(0.1), "validated": Estimate(60)}
    found = verdict({"max_extra_cells": 0}, ours=overfitted)
    assert (found.recommended.key, found.winner.key) == ("in-word", "ours")


def test_winner_and_same_cells_ignore_the_budget():
    found = verdict({"max_area": 0}, secded=0.1)
    assert (found.winner.key, found.same_cells.key) == ("secded", "mapped")


def test_a_negligible_gain_is_not_worth_anything():
    found = verdict(small=99, in_word=97)
    assert found.headline.startswith("Do nothing") and "would buy ours" in found.reasons[1]
    flawless = verdict(**dict.fromkeys([key.replace("-", "_") for key in ROWS], 0))
    assert flawless.winner.key == flawless.recommended.key == "plain"


def test_without_synthesis_only_cells_count():
    found = verdict({"max_gates": 1, "max_area": 10}, measured=False, ours=2)
    assert found.recommended.key == "ours"
    assert "The logic was not measured, so the budget limits the cells only." in found.reasons


def test_a_scheme_that_loses_to_plain_storage_is_not_on_the_front_and_hides_none():
    found = market(small={"error": Estimate(4000), "validated": Estimate(1)})
    assert [entry.key for entry in found.front()] == ["plain", "in-word", "secded"]


@pytest.mark.parametrize(
    ("largest", "ending"), [(8192, "change by up to 8192."), (float("inf"), "cease to be finite.")]
)
def test_a_loss_that_the_samples_never_meet_is_stated(largest, ending):
    found = verdict(in_word={"fault_free": 0, "largest_fault_free_error": largest})
    assert found.reasons[1].endswith(f"none of this data, but other words can {ending}")


def test_the_front_holds_what_nothing_smaller_beats():
    assert [entry.key for entry in market().front()] == ["plain", "small", "in-word", "secded"]
    assert [e.key for e in market({"lossless": True}).front()] == [
        "plain",
        "small",
        "ours",
        "secded",
    ]
    keys = [entry.key for entry in market({"writes": "mapped"}).front()]
    assert keys == ["plain", "mapped", "small", "in-word", "masks", "secded"]


def test_llrs_rank_by_the_snr_that_they_need():
    snrs = {"plain": {"snr_db": 6.7}, "small": {"snr_db": 5.2}, "in_word": {"snr_db": 9.0}}
    found = decide(replace(market(**snrs), by_snr=True), 8)
    assert found.recommended.key == "small"
    assert "1e-5 at 5.20 dB, where plain needs 6.70 dB" in found.reasons[0]


def test_negative_costs_are_compared_without_decibels():
    errors = dict.fromkeys([key.replace("-", "_") for key in ROWS], -1) | {"in_word": -3}
    assert "-3 against -1 for plain" in verdict(**errors).reasons[0]


@pytest.mark.parametrize(
    ("plain", "chosen", "words"),
    [
        (100, 80, "gains only 1.0 dB"),
        (100, 126, "loses 1.0 dB"),
        (0, 5, "causes errors"),
        (100, 20, ""),
    ],
)
def test_warns_of_a_gain_that_does_not_carry_over(plain, chosen, words):
    for name, part in (
        ("held-out samples", lambda e: {"held_out": e}),
        ("b.png", lambda e: {"further": {"b.png": e}}),
    ):
        found = verdict(plain=part(Estimate(plain)), in_word=part(Estimate(chosen))).warnings
        assert [f"On {name} the recommended scheme {words}" in each for each in found] == [
            True
        ] * bool(words)


def test_with_a_curve_the_verdict_speaks_of_volts_and_energy():
    supplies = dict.fromkeys(ROWS, Supply(0.52, 1, False)) | {"in-word": Supply(0.43, 0.69, False)}
    assert (
        "It runs at 0.43 V instead of 0.52 V, for 31% less energy."
        in with_supplies(market(), supplies).reasons
    )
    same = with_supplies(market(), supplies | {"in-word": Supply(0.519, 1.1, False)}).reasons
    assert "It runs at 0.52 V, as plain storage does, for 10% more energy." in same
    supplies |= {"in-word": Supply(None, None, False), "small": Supply(0.35, 0.5, True)}
    text = " ".join(with_supplies(market(), supplies).reasons)
    assert "It meets the yield target at no voltage" in text
    assert "small (small) takes the least energy" in text and "the curve ends there" in text


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"max_area": -1}, "limit on area is -1, but even plain storage adds 0"),
        ({"max_extra_cells": -1}, "limit on extra cells"),
        ({"max_gates": float("nan")}, "limit on gates"),
        ({"cell_area": 0}, "area of a cell"),
    ],
)
def test_impossible_limits_are_refused(limits, cause):
    with pytest.raises(InputError, match=cause):
        Budget(**limits)


@pytest.mark.parametrize("budget", [{}, {"max_area": 0}])
def test_the_supply_to_keep_is_not_rounded_down(budget):
    reasons = with_supplies(market(budget), dict.fromkeys(ROWS, Supply(0.434, 1, False))).reasons
    assert any(each.startswith("Keep the supply at 0.434 V or more") for each in reasons)


def test_says_why_a_scheme_with_less_error_was_passed_over():
    overfitted = {"error": Estimate(1), "validated": Estimate(60)}
    assert "cross-validation" not in " ".join(verdict(ours=overfitted).reasons)
    (reason,) = (each for each in verdict(small=overfitted).reasons if "cross-validation" in each)
    assert "small (small) is lower" in reason and reason.endswith("it has 60 against 10.")


@pytest.mark.parametrize(("share", "words"), [(1.0, "100%"), (0.57, "57%"), (0.0012, "0.12%")])
def test_the_break_even_share_is_a_plain_percentage(share, words):
    found = verdict({"writes": "mapped"}, mapped={"break_even_late": share})
    assert f"stops paying if {words} of" in " ".join(found.reasons)


def test_a_scheme_that_loses_on_all_the_samples_is_neither_recommended_nor_offered():
    lucky = {"error": Estimate(300)}
    found = verdict(in_word=lucky, secded=lucky, masks=lucky)
    assert found.recommended.key == "small"
    assert not any(key in " ".join(found.reasons) for key in ("(in-word)", "(secded)", "(masks)"))


def aimed(shares, budget=None, volts=None, **aim):
    yields = {
        key: Yield(None, shares.get(key, 0), shares.get(key, 0) / 100 or None) for key in ROWS
    }
    supplies = (
        {
            key: Supply(
                volts.get(key), 1, False, volts.get(key) and volts[key] ** 2 * ROWS[key][0].cells
            )
            for key in ROWS
        }
        if volts
        else {}
    )
    aim = stated_aim(
        **{"goal": None, "share": None, "target": None, "exact": False, "has_curve": bool(volts)}
        | aim
    )
    return decide(
        replace(
            market(budget),
            aim=replace(aim, yields=yields, supplies=supplies, target=aim.target or 9),
        ),
        8,
    )


def test_only_a_scheme_that_meets_the_yield_is_recommended():
    shares = {"in-word": 0.15, "small": 0.9998, "secded": 1}
    found = aimed(shares, target=80)
    assert found.recommended.key == "small" and "a yield of 99.98%" in found.reasons[0]
    assert aimed(shares, target=80, share=0.1).recommended.key == "in-word"
    assert aimed(shares, {"max_area": 99}, target=80).recommended.key == "secded"
    assert aimed(shares, {"max_area": 99}, target=80, goal="area").recommended.key == "small"


def test_the_headline_says_that_the_target_is_missed_and_what_would_meet_it():
    found = aimed({"in-word": 0.98999, "secded": 1, "masks": 1}, exact=True)
    assert found.recommended.key == "plain"
    assert found.headline.endswith("but secded (secded) would, with max_area=67.4.")
    assert "in-word (in-word), which has a yield of 98.99%" in found.reasons[1]
    assert aimed({"masks": 1}, exact=True).headline.endswith("max_area=12.3 and writes='verified'.")
    assert aimed({"masks": 0.5}, exact=True).headline.startswith("No scheme meets the target")


def test_with_a_curve_and_a_target_the_lowest_supply_wins():
    volts, roomy = {"plain": 0.6, "small": 0.5, "secded": 0.45}, {"max_area": 99}
    assert aimed({}, roomy, volts, target=1).recommended.key == "secded"
    assert aimed({}, roomy, volts, target=1, goal="energy").recommended.key == "small"
    assert aimed({}, None, volts, target=1, goal="error").recommended.key == "small"
    assert "at any voltage" in aimed({}, None, {"plain": None}, target=1).headline


@pytest.mark.parametrize(
    ("aim", "cause"),
    [
        ({"goal": "voltage"}, "needs curve"),
        ({"share": 99}, "from 0 to 1"),
        ({"share": 0.9999}, "at most 0.999"),
        ({"exact": True, "target": 1}, "give only one"),
    ],
)
def test_an_aim_that_cannot_be_judged_is_refused(aim, cause):
    with pytest.raises(InputError, match=cause):
        aimed({}, **aim)
