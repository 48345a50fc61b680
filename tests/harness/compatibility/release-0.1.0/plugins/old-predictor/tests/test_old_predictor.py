import pytest
import rulbench

from rulbench_old_predictor import OldPredictor


@pytest.mark.parametrize("check", rulbench.checks(OldPredictor), ids=str)
def test_passes_the_checks(check):
    check()
