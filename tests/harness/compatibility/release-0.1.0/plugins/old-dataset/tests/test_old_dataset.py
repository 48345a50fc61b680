import pytest
import rulbench

from rulbench_old_dataset import OldDataset


@pytest.mark.parametrize("check", rulbench.checks(OldDataset), ids=str)
def test_passes_the_checks(check):
    check()
