import pytest
import rulbench

from rulbench_old_metric import OldMetric


@pytest.mark.parametrize("check", rulbench.checks(OldMetric), ids=str)
def test_passes_the_checks(check):
    check()
