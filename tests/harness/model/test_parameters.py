from typing import Annotated, ClassVar, Literal

import pytest
from annotated_types import Ge
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from rulbench.model.parameters import parse_spec


class Tunable(rulbench.Predictor):
    name: str = "tunable"
    window: Annotated[int, Ge(1)] = 20
    rate: float = 0.5
    tune: bool = True
    law: Literal["gamma", "normal"] = "gamma"
    knee: "float | None" = None
    lags: tuple[int, ...] = (1, 2)
    learned: float
    shared: ClassVar[int] = 3


def test_parameters_are_the_annotated_attributes_with_defaults():
    assert list(Tunable().parameters) == ["window", "rate", "tune", "law", "knee", "lags"]


def test_the_spec_names_only_what_differs_in_a_fixed_order():
    assert Tunable(window="50", rate="0.50", law="normal").spec == "tunable:law=normal,window=50"


@given(
    window=st.integers(1, 10**20),
    rate=st.floats(allow_nan=False, allow_infinity=False),
    tune=st.booleans(),
    knee=st.none() | st.floats(-9, 9),
    lags=st.lists(st.integers(-9, 9), min_size=1).map(tuple),
)
def test_a_spec_reads_back_as_the_same_parameters(**values):
    original = Tunable(**values)
    assert Tunable(**parse_spec(original.spec)[1]).parameters == original.parameters


@given(st.text(alphabet="windowrateknee=,:1.5-+ nanf", max_size=25))
def test_any_text_is_read_or_refused_plainly(text):
    try:
        made = Tunable(**parse_spec(f"tunable:{text}")[1])
    except rulbench.InputError as error:
        assert str(error)
    else:
        assert made.window >= 1


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("windw=3", 'Did you mean "window"'),
        ("window=0", "at least 1"),
        ("window=2.5", "whole number"),
        ("rate=nan", "must be a number"),
        ("tune=perhaps", "true or false"),
        ("law=gama", 'Did you mean "gamma"'),
        ("window", "not key=value"),
        ("window=1,window=2", "twice"),
    ],
)
def test_bad_parameters_say_what_is_wanted(spec, message):
    with pytest.raises(rulbench.InputError, match=message):
        Tunable(**parse_spec(f"tunable:{spec}")[1])
