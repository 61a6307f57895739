"""What the lean compiler must keep of Numba's behaviour, on tiny kernels."""

import gc
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from uav_gym.compiled.jit import inline, kernel
from uav_gym.compiled.pipeline import VERSIONS


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


@inline
def checked(x):
    if x < 0:
        raise ValueError("negative")
    print("got", x)
    return max(x, 1)


@kernel
def twice(x):
    return 2 * checked(x)


@kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def test_only_the_tested_versions_of_numba_can_be_installed():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    assert (
        '"numba>={}.{},<{}.{}"'.format(*VERSIONS[0], VERSIONS[1][0], VERSIONS[1][1] + 1) in project
    )


def test_an_inline_function_can_print_and_raise(capsys):
    assert twice(3) == 6
    assert capsys.readouterr().out == "got 3\n"
    with pytest.raises(ValueError, match="negative"):
        twice(-1)


def test_a_kernel_that_another_calls_is_built_for_python_only_when_python_calls_it():
    inner = kernel(lambda x: x + 1)
    assert kernel(lambda x: 2 * inner(x))(1) == 4
    assert not inner.signatures
    assert inner(1) == 2


def test_a_kernel_can_call_itself():
    assert factorial(5) == 120


def test_kernels_and_plain_numba_functions_call_each_other():
    plain = numba.njit(lambda x: max(x, np.int8(1)))
    ours = kernel(lambda x: plain(x) + max(x, np.int8(1)))
    assert ours(2.0) == 4
    assert plain(2.0) == 2
    assert numba.njit(lambda x: ours(x) + max(x, np.int8(1)))(2.0) == 6


def test_a_call_leaves_no_reference_to_its_arrays():
    pair, dot = Pair(np.ones(1), np.ones(1)), kernel(lambda p: p.first[0] * p.second[:1][0])
    dot(pair)
    gc.collect()
    before = sys.getrefcount(pair.first), sys.getrefcount(pair.second)
    assert dot(pair) == 1
    after = sys.getrefcount(pair.first), sys.getrefcount(pair.second)
    assert after == before


def test_a_returned_view_keeps_its_array_alive():
    values, tail = np.arange(4.0), kernel(lambda values: values[1:])
    tail(values)
    gc.collect()
    before = sys.getrefcount(values)
    view = tail(values)
    after = sys.getrefcount(values)
    assert after > before
    assert view.tolist() == [1, 2, 3]


def test_numba_is_left_as_it_was_after_a_failure():
    before = numba.types.Function.get_call_type
    with pytest.raises(numba.TypingError):
        kernel(lambda x: x + "text")(1)
    assert numba.types.Function.get_call_type is before
