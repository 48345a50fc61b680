"""Specimens under fatigue."""

import rulbench
from rulbench_datasets.catalogue.downloads import Downloaded


class AlloyA(Downloaded):
    """21 notched metal specimens under fatigue: crack length."""

    name = "alloy-a"
    citation = "Lu and Meeker, Technometrics 35, 1993."
    terms = "The file comes from github.com/wqmeeker/SMRD2Data, under GPL-3.0."
    failure_rule = "The crack reaches 1.6 in. Nine specimens never get there, and are censored."
    cautions = "The lengths were read off a figure, and a specimen has only 10 to 13 of them."

    def load(self) -> rulbench.Fleet:
        import pandas as pd

        return rulbench.Fleet.from_frame(
            pd.read_csv(self.files()["AlloyA.csv"]),
            device="Specimen Number",
            time="Millions of Cycles",
            health="Length (in)",
            threshold=1.6,
            time_unit="million cycles",
        )
