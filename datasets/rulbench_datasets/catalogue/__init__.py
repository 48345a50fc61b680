"""Public data sets, downloaded from their sources on first use."""

from rulbench_datasets.catalogue.batteries import LfpBattery, NasaBattery
from rulbench_datasets.catalogue.cmapss import AlloyA, CmapssFd001
from rulbench_datasets.catalogue.igbt_modules import IgbtModules
from rulbench_datasets.catalogue.nasa_mosfet import NasaMosfet
from rulbench_datasets.catalogue.power_electronics import KhouryIgbt, NasaIgbt

CATALOGUE = [
    NasaIgbt,
    NasaMosfet,
    IgbtModules,
    NasaBattery,
    LfpBattery,
    AlloyA,
    CmapssFd001,
    KhouryIgbt,
]
