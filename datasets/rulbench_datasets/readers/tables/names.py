"""What the name of a column says about it."""

import functools
import re
import unicodedata


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLERS = vocabulary("number num no nr n of the in id index idx count total")
_DEVICES = vocabulary(
    "device unit specimen sample serial sn dut uut cell battery engine module part component asset "
    "machine bearing item motor pump chip board coupon igbt mosfet transistor capacitor led laser "
    "turbine vehicle tool drive disk equipment esn barcode name gerat probe prufling seriennummer "
    "bauteil appareil echantillon dispositivo muestra"
)
_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "milliseconds": "ms millisecond",
        "seconds": "s sec secs second sekunden",
        "minutes": "min mins minute minuten",
        "hours": "h hr hrs hour stunden betriebsstunden heures horas",
        "days": "d day tage jours dias",
        "weeks": "wk week wochen",
        "months": "month monate",
        "years": "yr yrs year jahre",
        "cycles": "cycle cyc zyklus zyklen ciclo ciclos",
        "kilocycles": "kcycles",
        "km": "kilometres kilometers",
        "miles": "mileage",
        "revolutions": "revs",
    }.items()
    for spelling in [unit, *spellings.split()]
}
_SCALES = {"thousand": "thousand", "thousands": "thousand", "million": "million"}
_SCALES |= {"millions": "million"}
_DATES = vocabulary("date datetime timestamp stamp epoch datum fecha zeitstempel utc unix")
_TIMES = vocabulary(
    "time t age elapsed runtime odometer zeit laufzeit temps duree tiempo 时间 時間 время"
)
_TIMES |= _DATES | set(_TIME_UNITS)
_TIME_FILLERS = _FILLERS | set(_SCALES)
_TIME_FILLERS |= vocabulary("test operating running run ageing aging stress exposure service power")
_HEALTH = vocabulary("health hi soh degradation indicator")
_TARGETS = vocabulary(
    "rul ttf eol lifetime life lifespan failed failure fail censored remaining left"
)
_TARGETS |= vocabulary("restlebensdauer restnutzungsdauer restante restantes 剩余寿命")
_TARGET_FILLERS = _FILLERS | _TIMES
_TARGET_FILLERS |= vocabulary(
    "useful to until at end is has will within true actual used consumed fraction frac share pct "
    "percent percentage ratio flag label target clipped capped piecewise norm normalized "
    "normalised de vie vida util"
)
_SUMMARIES = vocabulary(
    "total totals sum subtotal mean average avg ave aver median std stdev stddev stdv sd deviation "
    "min max minimum maximum count variance mittelwert mittel durchschnitt summe stabw "
    "standardabweichung moyenne mediane promedio mediana gemiddelde 平均 平均值 среднее"
)
_DERIVED = vocabulary(
    "σ sigma ci confidence bound percentile quartile fit fitted trend trendline projected "
    "projection predicted limit threshold grenzwert limite seuil"
)
_PHASES = vocabulary("step phase stage mode schritt etape paso")
_CUMULATIVE = vocabulary("throughput cumulative cumulated accumulated cum odometer efc fec")
_ABOUT_THE_DATA = vocabulary(
    "readme license licence notes changelog summary overview info metadata meta settings setup "
    "legend about"
)
_QUANTITIES = vocabulary(
    "temp temperature tj tc ambient humidity pressure voltage volt vce vth vge current resistance "
    "rds rdson ron rth esr capacity capacitance vibration rms speed load force torque wear crack "
    "length power leakage flow thickness efficiency health soh sensor setting"
)
_UNITS = {*_TIME_UNITS} | vocabulary(
    "% - v mv kv a ma μa na ohm ohms mohm ω mω kω w mw kw wh kwh ah mah f μf nf pf c °c degc k °f "
    "k/w °c/w m mm cm μm um nm in inch g mg kg n kn pa kpa mpa bar psi hz khz rpm db lm ppm mm/s "
    "m/s m/s2 μs us ns volt volts oc °k degf kelvin celsius %rh gpa n/mm2 kv/mm vdc vac"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\u200b\ufeff]")


def tidy(text: str) -> str:
    """One spelling for text that looks the same: composed accents, single spaces."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def key(text: str) -> str:
    """Equal for names that differ only in letter case, spaces or width of letters."""
    folded = unicodedata.normalize("NFKC", tidy(text)).casefold()
    return re.sub(r"[\s_]+", "", folded).rstrip(".")


def without_unit(name: str) -> str:
    return tidy(_BRACKETS.sub(" ", unicodedata.normalize("NFKC", name)))


def unit_in(name: str) -> str:
    found = _BRACKETS.findall(unicodedata.normalize("NFKC", name))
    return found[-1].strip() if found else ""


@functools.lru_cache(4096)
def words(name: str) -> frozenset[str]:
    """ "UnitNumber", "unit_number" and "Unit number (-)" all give unit and number."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", without_unit(name))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return frozenset(re.findall(r"[^\W\d_]+", re.sub("[\u0300-\u036f]", "", letters)))


def is_unit(text: str) -> bool:
    return key(text) in _UNITS or bool(_BRACKETS.fullmatch(text))


def is_measure(unit: str) -> bool:
    """A unit that we know, rather than any remark in brackets."""
    return key(unit) in _UNITS - {"-"}


def is_numbered(name: str) -> bool:
    """True of "Unit 3" and "Cell B"."""
    return bool(re.search(r"\d|[ _-][A-Z]$", without_unit(name)))


def is_one_device(name: str) -> bool:
    """True of "Unit 3" and "Cell B", but not of "Cell 3 voltage"."""
    said = {word for word in words(name) if len(word) > 1}
    return bool(said) and said <= _DEVICES and is_numbered(name)


def is_device(name: str) -> bool:
    said = words(name)
    if said & {"index", "idx", "count"} or re.search(r"\d", name):  # "Unit 3" is one device
        return False
    named = bool(said & (_DEVICES | {"id"})) and said <= _DEVICES | _FILLERS | {"test"}
    return named or key(name) in ("s/n", "unitid", "deviceid", "cellid", "serialnumber")


def is_test(name: str) -> bool:
    """True of "Test No." and "File name", which name the devices in a table about them."""
    tests = {"test", "run", "file", "filename", "folder", "versuch", "datei"}
    return bool(words(name) & tests) and words(name) <= tests | _FILLERS | {"name"}


def stem(name: str) -> str:
    return key(re.sub(r"\d+|(?<![^\W_])[A-Za-z]$", "", without_unit(name)))


def is_family(headings: list[str]) -> bool:
    """Are they one name with different numbers or letters, as "DUT 1" and "DUT 2" are?"""
    return len(headings) > 1 and len(set(map(stem, headings))) == 1


def mentions_device(name: str) -> bool:
    return bool(words(name) & (_DEVICES | {"id"}))


def is_time(name: str) -> bool:
    """True of "Test time (h)", but not of "Rise time", which only mentions it."""
    said = words(name)
    measured = key(name) == "min" or said == {"cycle", "time"}
    return bool(said & _TIMES) and said <= _TIMES | _TIME_FILLERS and not measured


def mentions_time(name: str) -> bool:
    return any(len(word) > 1 for word in words(name) & _TIMES) or bool(time_unit(unit_in(name)))


def is_date(name: str) -> bool:
    return bool(words(name) & _DATES)


def is_health(name: str) -> bool:
    said = words(name)
    return bool(said & _HEALTH) and said <= _HEALTH | _FILLERS | {"state", "value"}


def is_target(name: str) -> bool:
    """True of "Cycles to failure" and "life_pct", but not of "Remaining capacity"."""
    said = words(name)
    plain = said <= _TARGETS | _TARGET_FILLERS and said != {"left"}
    return "rul" in said or (bool(said & _TARGETS) and plain)


def is_status(name: str) -> bool:
    return bool(words(name) & {"failed", "failure", "fail", "status", "event"})


def is_fact(name: str) -> bool:
    """Something that may be stated once for each device."""
    others = {"stress", "condition", "lot", "batch", "group"}
    return bool(quantity(name) or words(name) & others) or is_status(name)


def is_limit(name: str) -> bool:
    said = words(name)
    specimen = "spec" in said and is_numbered(name)
    return bool(said & {"limit", "threshold", "spec", "usl", "lsl", "criterion"}) and not specimen


def is_about_the_data(name: str) -> bool:
    """Of a file or a sheet."""
    return key(name) in _ABOUT_THE_DATA or is_summary(name)


def is_summary(name: str) -> bool:
    said = words(name)
    fillers = {"grand", "dev", "st", "standard", "all", "of", "value", "overall", "group", "lot"}
    plain = said <= _SUMMARIES | fillers and not re.search(r"\d", name)
    return (bool(said & _SUMMARIES) or said == {"st", "dev"}) and plain


def is_derived(name: str) -> bool:
    """True of "Lower 95% CI", "+3σ" and "Fit": a curve that is drawn beside the devices'."""
    return bool(words(name) & _DERIVED or re.fullmatch(r"[-+±] ?\d ?(?:s|sd)|[μµ]", name, re.I))


def is_phase(name: str) -> bool:
    """True of "Step_Index", which numbers the parts of a cycle."""
    return bool(words(name) & _PHASES)


def is_cumulative(name: str) -> bool:
    return bool(words(name) & _CUMULATIVE)


def is_row_number(name: str) -> bool:
    return key(name) in ("#", "index", "idx", "row", "no", "nr") or name.startswith("Unnamed: ")


def quantity(name: str) -> frozenset[str]:
    return words(name) & _QUANTITIES


def time_unit(*texts: str) -> str:
    """The unit of time that the first of `texts` to name one names, such as "million cycles"."""
    for text in texts:
        said = words(text)
        units = {_TIME_UNITS[word] for word in said & _TIME_UNITS.keys()}
        if len(units) == 1 and not re.search(r"\d", text):
            return " ".join([*(_SCALES[word] for word in said & _SCALES.keys()), *units])
    return ""
