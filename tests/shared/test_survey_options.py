"""A fitting function takes each option for survey data, or says which functions do."""

import inspect

import pytest

import mvb
import oem

FUNCTIONS = [
    value
    for module in (mvb, mvb.libra, oem)
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name))
    and "weights" in inspect.signature(value).parameters
]


@pytest.mark.parametrize("option", ["missing", "cluster", "weight_type"])
def test_other_methods_refuse_an_option_and_name_those_that_take_it(option):
    takers = [f.__name__ for f in FUNCTIONS if option in inspect.signature(f).parameters]
    others = [f for f in FUNCTIONS if f.__name__ not in takers]
    assert {mvb.mvbme, mvb.structfit, mvb.ssanova, oem.oem} <= set(others)
    for function in others:
        with pytest.raises(
            ValueError, match=f"{function.__name__} does not support {option}="
        ) as error:
            function([[1.0]], **{option: "marginalize"})
        assert isinstance(error.value, TypeError)
        assert all(name in str(error.value) for name in takers if name != "compare_groups")
