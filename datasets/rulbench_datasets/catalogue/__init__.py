"""Public data sets, downloaded from their sources on first use. A module holds one domain."""

from rulbench_datasets.catalogue import batteries, cmapss, materials, power_electronics

CATALOGUE = [
    power_electronics.NasaIgbt,
    power_electronics.NasaMosfet,
    power_electronics.IgbtModules,
    batteries.NasaBattery,
    batteries.LfpBattery,
    materials.AlloyA,
    cmapss.CmapssFd001,
    power_electronics.KhouryIgbt,
]
