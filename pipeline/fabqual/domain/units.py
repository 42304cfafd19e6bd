"""Physical units as labs spell them, in values and in headers, and conversion between them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from fabqual.domain.time_units import time_factor

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "meg": 6, "g": 9, "t": 12}
_PREFIXES |= {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "kilo": 3, "mega": 6}

# Seconds and siemens share a dimension: only the prefix matters, and capitals are not to be trusted.
_BASES = {
    "V": "v volt volts vdc voltdc voltsdc",
    "A": "a amp amps ampere amperes adc ampdc ampsdc",
    "Ω": "ω ohm ohms",
    "W": "w watt watts",
    "F": "f",
    "H": "h",
    "Hz": "hz",
    "s": "s sec secs second seconds",
    "C": "c",
    "m": "m",
    "eV": "ev",
    "J": "j",
}
_BASE_OF = {word: base for base, words in _BASES.items() for word in words.split()}

TIME_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days",
        "years": "yr yrs year years",
        "cycles": "cy cyc cycs cycle cycles",
        "kilocycles": "kcyc kcycle kcycles kilocycle kilocycles",
    }.items()
    for word in words.split()
}

# Other languages' and longer words, each with the unit that it is.
_TRANSLATED = {
    word: unit
    for unit, words in {
        "s": "秒 sekunden secondes segundos",
        "min": "分 分钟 分鐘 minuten minutos",
        "h": "小时 小時 時間 stunden heures horas",
        "d": "天 日 tage tagen jours días dias",
        "weeks": "周 週 週間 wochen semaines semanas",
        "years": "年 jahre",
        "cycles": "次 回 循环 循環 サイクル zyklen ciclos",
        "A": "安 安培 アンペア",
        "mA": "毫安 ミリアンペア",
        "uA": "微安 マイクロアンペア",
        "nA": "纳安 奈安 ナノアンペア",
        "pA": "皮安",
        "V": "伏 伏特 ボルト",
        "mV": "毫伏 ミリボルト",
        "kV": "千伏",
        "Ω": "欧 欧姆 歐姆 オーム",
        "mΩ": "毫欧 毫歐",
        "kΩ": "千欧",
        "MΩ": "兆欧",
        "°C": "度 摄氏度 攝氏度",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class _Unit:
    """A value in this unit is `value * scale + offset` in the first unit of its dimension."""

    dimension: str
    scale: float = 1.0
    offset: float = 0.0


_NAMED = {
    word: unit
    for unit, words in {
        _Unit("°C"): "c °c degc degreec degreesc celsius oc",
        _Unit("°C", 1, -273.15): "k °k degk kelvin",
        _Unit("°C", 5 / 9, -160 / 9): "f °f degf fahrenheit",
        _Unit("%"): "% pct percent %rh rh% rh %r.h",
        _Unit("%", 1e-4): "ppm",
        _Unit("dB"): "db",
        _Unit("dBm"): "dbm",
        _Unit("m", 1e-2): "cm",
        _Unit("s", 7 * 86400): "wk wks week weeks",
        _Unit("s", 1000 * 3600): "kh khr khrs khour khours kilohour kilohours",
        _Unit("cycles", 1e6): "mcyc mcycles megacycle megacycles",
    }.items()
    for word in words.split()
} | {
    word: _Unit("cycles", time_factor(unit, "cycles"))
    if unit.endswith("cycles")
    else _Unit("s", time_factor(unit, "seconds"))
    for word, unit in TIME_WORDS.items()
}

# Forces of bond tests. They only convert among themselves, since an ending such as _g or _n is seldom a unit.
_NEWTONS = {"N": 1, "cN": 1e-2, "mN": 1e-3, "g": 9.80665e-3, "gf": 9.80665e-3, "kg": 9.80665, "kgf": 9.80665}

_OPEN, _CLOSE = r"(\[{（［【〔", r")\]}）］】〕"
_IN_BRACKETS = rf"[{_OPEN}]\s*(?:in\s+)?([^{_OPEN}{_CLOSE}]*?)\s*[{_CLOSE}]"
_BRACKETED = re.compile(rf"(.*?)\s*{_IN_BRACKETS}\s*[:：]?")
_SCALED = re.compile(r"(?:[x×*]\s?(10+)(?![\d^])|[x×*]?\s?(?:10\^|1[eE])([-+−]?\d\d?))\s?(\D+)")
_RAISED = re.compile("(?<=10)[⁻⁺]?[⁰¹²³⁴-⁹]+")
_PER = re.compile(r"(.+?)_([^\s_]+?)(?:_per)?_((?:[ncuµ]|m)m2?|[nuµ]s)", re.IGNORECASE)
_SUFFIXED = re.compile(r"(.*?[^\s_,/])(?:\s+in\s+|[\s_,/]+|(?=[°%]))((?:deg\.? ?|° ?)?[^\s_,]+)", re.IGNORECASE)


def is_unit(text: str) -> bool:
    """Whether text names a known physical unit, with or without a prefix."""
    return bool(_possible_units(text))


def is_time_unit(text: str) -> bool:
    """Whether text names a unit of clock time or of cycles."""
    return any(unit.dimension in ("s", "cycles") for unit in _possible_units(text))


def is_prefixed(text: str) -> bool:
    """Whether a unit is a multiple of another, as mA is and A is not."""
    return all(unit.scale != 1 for unit in _possible_units(text)) and is_unit(text)


def unprefixed(text: str) -> str:
    """'A' for 'mA'; any other unit as it is."""
    units = _possible_units(text)
    return units[0].dimension if len(units) == 1 else text


def with_base(prefix: str, unit: str | None) -> str:
    """The unit of a cell such as 1.2u, in a column of `unit`: 'uA' where that is A or mA. Any other stays as it is."""
    is_prefix = unit and prefix in ("p", "n", "u", "µ", "μ", "m", "k", "K") and not conversion(prefix, unit)
    return prefix + unprefixed(unit or "") if is_prefix else prefix


@lru_cache(maxsize=4096)
def conversion(source: str, target: str, *, difference: bool = False) -> tuple[float, float] | None:
    """The scale and offset that turn a value in `source` units into `target` units; None where there is none."""
    given, wanted = _spelling(source), _spelling(target)
    caseless = "/" in given and (given.islower() or given.isupper())  # as in current_ma_cm2
    if given == wanted or (caseless and given.casefold() == wanted.casefold()):
        return 1.0, 0.0
    if given in _NEWTONS and wanted in _NEWTONS:
        return _NEWTONS[given] / _NEWTONS[wanted], 0.0
    for from_unit in _possible_units(source):
        for to_unit in _possible_units(target):
            if from_unit.dimension == to_unit.dimension:
                return from_unit.scale / to_unit.scale, 0.0 if difference else (
                    from_unit.offset - to_unit.offset
                ) / to_unit.scale
    return (1.0, 0.0) if given.casefold() == wanted.casefold() and not is_unit(target) else None


def unit_in_name(name: str) -> str | None:
    """The known unit that ends a name, as in idss_ua."""
    ending = split_unit(name)[1]
    return ending if ending and is_unit(ending) else None


def unit_within(name: str) -> str | None:
    """The one known unit that stands anywhere in a name: 'Idss (mA) @ 600 V', 'Leak [600V, mA]' or 'Idss_mA_post'."""
    bracketed = [part.strip() for inner in re.findall(_IN_BRACKETS, name) for part in re.split("[,;@]", inner)]
    words = [word for word in re.split(r"[\s_@:<>.-]+", re.sub(r"\d [^\s_]+", "", name)) if len(word) > 1]
    words += re.findall(r"(?<=[a-z]{2})[pnuµμm][AV]$", name)  # as in IdssmA
    is_sure = re.compile(r"[pnuµμmk][AVΩ]|[pnuµμmk]Ohms?").fullmatch
    units = {part for part in bracketed if is_unit(part) and not is_time_unit(part)} or set(filter(is_sure, words))
    return units.pop() if len(units) == 1 else None


def ends_in_brackets(header: str) -> bool:
    """Whether a header's unit stands in brackets, so that it is surely meant as one."""
    return _BRACKETED.fullmatch(header) is not None


def split_unit(header: str) -> tuple[str, str | None]:
    """'Idss (µA)' and 'idss_ua' to a name and a unit. Whatever stands in closing brackets counts as a unit."""
    if (match := _BRACKETED.fullmatch(header)) and match[1]:
        return match[1], match[2] or None
    if (match := _PER.fullmatch(header)) and is_unit(match[2]):
        return match[1], f"{match[2]}/{match[3]}"
    if header.casefold().endswith("_per_cm2"):
        return header[: -len("_per_cm2")], "/cm2"
    if (match := _SUFFIXED.fullmatch(header)) and is_unit(match[2]):
        return match[1], match[2]
    return header, None


def _spelling(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    text = _TRANSLATED.get(text.strip().casefold(), text)
    return re.sub(r"[\s^]|(?<=deg)\.|\.$", "", text.replace("μ", "u").replace("Μ", "u"), flags=re.IGNORECASE)


@lru_cache(maxsize=4096)
def _possible_units(text: str) -> tuple[_Unit, ...]:
    """Each unit that the text may name: F is farads or Fahrenheit until the other unit says which."""
    if scaled := _SCALED.fullmatch(_RAISED.sub(lambda power: "^" + unicodedata.normalize("NFKC", power[0]), text)):
        factor = float(scaled[1] or f"1e{scaled[2].replace('−', '-')}")
        return tuple(
            _Unit(unit.dimension, unit.scale * factor) for unit in _possible_units(scaled[3]) if not unit.offset
        )
    text = _spelling(text)
    if re.fullmatch(r"(n|1|particles)?(/cm2|[·.]?cm[-−]2)|percm2", text.casefold()):
        return (_Unit("/cm2"),)
    top, slash, bottom = text.partition("/")
    if not slash:
        return _simple(text, mega=False)
    power = 2 if bottom.endswith("2") else 1
    return tuple(
        _Unit(f"{above.dimension}/{below.dimension}{power}", above.scale / below.scale**power)
        for above in _simple(top, mega=True)
        for below in _simple(bottom.removesuffix("2"), mega=False)
    )


def _simple(text: str, *, mega: bool) -> tuple[_Unit, ...]:
    word = re.sub("^([mk])R$", r"\1ohm", text).casefold()  # as discrete testers write it
    units = [_NAMED[word]] if word in _NAMED else []
    if word in _BASE_OF:
        return (*units, _Unit(_BASE_OF[word]))
    for prefix, power in _PREFIXES.items():
        if not units and word.startswith(prefix) and (base := _BASE_OF.get(word.removeprefix(prefix))):
            # Testers write millivolts as MV. Only hertz, ohms and densities come in millions.
            if prefix == "m" and base == "Ω" and text.isupper() and "Ω" not in text:
                return ()
            if prefix == "m" and (text != "mHz" if base == "Hz" else text[0] == "M" and (mega or base == "Ω")):
                power = 6
            if power < 6 or mega or base in ("Ω", "Hz"):
                units.append(_Unit(base, 10.0**power))
    return tuple(units)
