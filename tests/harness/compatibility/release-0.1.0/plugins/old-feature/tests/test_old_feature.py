import pytest
import rulbench

from rulbench_old_feature import OldFeature


@pytest.mark.parametrize("check", rulbench.checks(OldFeature), ids=str)
def test_passes_the_checks(check):
    check()
