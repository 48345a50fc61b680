"""Bearings and cutting tools."""

import numpy as np

import rulbench
from rulbench_datasets.catalogue.downloads import OUR_RULE, Downloaded, read_csv

# By the first digit of a bearing's id.
BEARING_CONDITIONS = {
    "1": {"speed": 1800, "load": 4000},
    "2": {"speed": 1650, "load": 4200},
    "3": {"speed": 1500, "load": 5000},
}


class FemtoBearing(Downloaded):
    """12 ball bearings on the PRONOSTIA rig: RMS of vibration.

    A record summarises 0.1 seconds of horizontal vibration, and there is one every 10 seconds.
    """

    name = "femto-bearing"
    domain = "machines"
    citation = "Nectoux et al., IEEE PHM 2012 challenge."
    terms = (
        "Summaries by two third parties. Six bearings come from github.com/shekokar/Bearing_RUL, "
        "which states no licence, and six from github.com/klopetx/PHM_tutorial, under AGPL-3.0."
    )
    failure_rule = (
        "Each bearing failed at its last record: the laboratory stopped a test when the amplitude "
        "passed 20 g."
    )
    cautions = (
        "The challenge divided the bearings into training and test sets in another way, so its "
        "scores cannot be compared with these. In most bearings the vibration changes only in the "
        "last few percent of life. The last RMS ranges from below 1 g to above 7 g. There are no "
        "signals, because the health is the only column that both sources have."
    )
    never_offered = (
        "Actual_RUL, RUL and Alive, which come from the challenge's answers; Hour, Minute, Second, "
        "Mili/centisecond, Timestamp and Duration, which are the rig's clock."
    )

    def load(self) -> rulbench.Fleet:
        files = self.files()
        table = read_csv(
            files.pop("indicators.csv"), sep="\t", usecols=["Bearing", "TestIdx", "RMS"]
        )
        series = {
            bearing.removeprefix("Bearing"): rows.sort_values("TestIdx")["RMS"]
            for bearing, rows in table.groupby("Bearing")
        }
        for path in files.values():
            series[path.stem.removeprefix("bearing")] = np.loadtxt(path, delimiter=",", usecols=0)
        devices = []
        for bearing, rms in series.items():
            seconds = 10 * np.arange(len(rms))
            conditions = BEARING_CONDITIONS[bearing[0]]
            devices.append(rulbench.Device(bearing, seconds, rms, seconds[-1], None, conditions))
        return rulbench.Fleet(
            devices,
            time_unit="seconds",
            health_name="RMS acceleration (g)",
        )


class NasaMilling(Downloaded):
    """15 milling inserts: flank wear.

    The condition material is 1 for cast iron and 2 for steel. Cuts with no reading of wear are
    left out, and so is case 6, which has a single cut.
    """

    name = "nasa-milling"
    domain = "machines"
    citation = "Agogino and Goebel, Milling Data Set, NASA Ames, 2007. Tabulated by von Hahn."
    terms = "The file comes from github.com/tvhahn/ml-tool-wear, under the MIT licence."
    failure_rule = f"The flank wear reaches 0.45 mm. {OUR_RULE}"
    cautions = (
        "An insert has 3 to 16 records, and the operator chose when to take them. Here the wear is "
        "measured and the life is predicted. Most papers on these data estimate the wear from "
        "sensors, so their scores are for another task."
    )
    never_offered = (
        "tool_class, which is derived from the wear; cut_no, which identifies the insert; "
        "window_start and window_end."
    )

    def load(self) -> rulbench.Fleet:
        table = read_csv(self.files()["labels_with_tool_class.csv"])
        measured = table[table["VB"].notna() & (table["case"] != 6)]
        return rulbench.Fleet.from_frame(
            measured.rename(columns={"VB": "flank wear (mm)", "DOC": "depth_of_cut"}),
            device="case",
            health="flank wear (mm)",
            threshold=0.45,
            conditions=["depth_of_cut", "feed", "material"],
            time_unit="minutes",
        )
