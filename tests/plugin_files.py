"""Plugin files for tests to pass with `--plugin`."""

import textwrap
from pathlib import Path


def write_predictor(
    name="mine", predict="return rulbench.Prediction.point(50)", fit="pass", top=""
):
    """A file with one predictor. The body of `predict` starts at line 8."""
    lines = [
        f"import ctypes, os, signal, sys, time, numpy as np, rulbench; {top}",
        "class Mine(rulbench.Predictor):",
        f"    name = {name!r}",
        "    level: float = 1.0",
        "    def fit(self, fleet):",
        f"        {fit}",
        "    def predict(self, history):",
        textwrap.indent(predict, 8 * " "),
        "@rulbench.hookimpl",
        "def rulbench_predictors():",
        "    return [Mine]",
    ]
    path = Path(f"{name}.py").absolute()
    path.write_text("\n".join(lines) + "\n")
    return path


def write_entry_point(folder, package, version):
    """What pip leaves behind for a package whose entry point is the module of its own name."""
    info = folder / f"{package}-{version}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: {version}\n")
    (info / "entry_points.txt").write_text(f"[rulbench]\n{package} = {package}\n")


def write_installed(folder, package, source):
    write_entry_point(folder, package, "1.2")
    (folder / f"{package}.py").write_text(source)


IMPORTS = "import warnings, pandas as pd, scipy.special, sklearn"
# For each kind of global setting: how to change it, and how to see that it is changed.
SETTINGS = {
    "numpy": ("np.seterr(under='raise')", "np.geterr()['under'] == 'raise'"),
    "warnings": (
        "warnings.simplefilter('error', BytesWarning)",
        "('error', None, BytesWarning, None, 0) in warnings.filters",
    ),
    "folder": (
        "os.makedirs('meddled', exist_ok=True); os.chdir('meddled')",
        "os.getcwd().endswith('meddled')",
    ),
    "environment": ("os.environ['MEDDLED'] = '1'", "'MEDDLED' in os.environ"),
    "recursion": ("sys.setrecursionlimit(987)", "sys.getrecursionlimit() == 987"),
    "scipy": ("scipy.special.seterr(loss='raise')", "scipy.special.geterr()['loss'] == 'raise'"),
    "sklearn": ("sklearn.set_config(assume_finite=True)", "sklearn.get_config()['assume_finite']"),
    "pandas": (
        "pd.set_option('compute.use_numexpr', False)",
        "not pd.get_option('compute.use_numexpr')",
    ),
    "function": ("np.sinc = abs", "np.sinc is abs"),
    "method": ("rulbench.History.__repr__ = str", "rulbench.History.__repr__ is str"),
}


def write_meddler(when):
    """It changes every setting, on "import" or in "fit", and fails if `predict` lacks one."""
    changes = "; ".join(change for change, _ in SETTINGS.values())
    checks = "\n".join(f"assert {is_set}, {kind!r}" for kind, (_, is_set) in SETTINGS.items())
    predict = f"{checks}\nreturn rulbench.Prediction.point(1)"
    if when == "fit":
        return write_predictor("meddler", predict, fit=changes, top=IMPORTS)
    return write_predictor("meddler", predict, top=f"{IMPORTS}; {changes}")


def write_witness():
    """It fails, naming the setting, if it finds one changed."""
    checks = [f"assert not ({is_set}), {kind!r}" for kind, (_, is_set) in SETTINGS.items()]
    return write_predictor("witness", fit="; ".join(checks), top=IMPORTS)
