"""rulbench: which remaining-useful-life method should I trust on devices like mine?

The names below are the public API. Every submodule is private.
"""

from rulbench.conformance import checks
from rulbench.errors import InputError
from rulbench.hookspecs import hookimpl
from rulbench.learning.validation import HeldOutErrors, validation_split
from rulbench.learning.windows import Windows
from rulbench.model.advice import Advice, Forecast
from rulbench.model.components import Dataset, Feature, Metric, Predictor
from rulbench.model.device import Device, History
from rulbench.model.fleet import Fleet
from rulbench.model.prediction import Prediction, Track
from rulbench.model.read_options import ReadOptions
from rulbench.model.replacement import best_replacement
from rulbench.model.results import Result, Results
from rulbench.model.split import Quoted, Split
from rulbench.model.stress import Law, LifeStress
from rulbench.plugins.lookup import create, dataset, dataset_names, predictor
from rulbench.plugins.reading import read
from rulbench.plugins.registry import registered
from rulbench.running.progress import progress_bar
from rulbench.running.runner import run, stored_results
from rulbench.running.views import board, compare, plot
from rulbench.service.advising import advise
from rulbench.text import plain_text

__all__ = [
    "Advice",
    "Dataset",
    "Device",
    "Feature",
    "Fleet",
    "Forecast",
    "HeldOutErrors",
    "History",
    "InputError",
    "Law",
    "LifeStress",
    "Metric",
    "Prediction",
    "Predictor",
    "Quoted",
    "ReadOptions",
    "Result",
    "Results",
    "Split",
    "Track",
    "Windows",
    "advise",
    "best_replacement",
    "board",
    "checks",
    "compare",
    "create",
    "dataset",
    "dataset_names",
    "hookimpl",
    "plain_text",
    "plot",
    "predictor",
    "progress_bar",
    "read",
    "registered",
    "run",
    "stored_results",
    "validation_split",
]
