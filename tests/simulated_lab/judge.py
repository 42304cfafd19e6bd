"""The reference judge. It sees the true histories, never the files, and shares no code with fabqual."""

import math

import numpy as np
from scipy import optimize, stats

BOLTZMANN_EV_PER_K = 8.617333262e-5
# Jitter in the logged stresses and times moves a figure by less than this.
MARGIN = 1.06


class TooClose(Exception):
    """A figure is so near its target that jitter, or the choice of method, could decide."""


def passes(truth):
    """Whether the qualification deserves a PASS."""
    sound = _failures_allowed(truth) and not any(unit.lost for unit in truth.units)
    if truth.kind == "informative":
        return sound
    if not (sound and _sample_complete(truth)):
        return False
    if truth.kind not in FIGURES:
        return True
    block, key = truth.target()
    ratios = [figure / block[key] if key.startswith("min") else block[key] / figure for figure in figures(truth)]
    if min(ratios) < MARGIN and max(ratios) > 1 / MARGIN:
        raise TooClose
    return bool(min(ratios) > 1)


def units(truth):
    """The number that entered stress."""
    return len(truth.units)


def figures(truth):
    """The figure that is held against the target, by each accepted method."""
    return [float(figure) for figure in np.atleast_1d(FIGURES[truth.kind](truth))]


def _failures(truth):
    return [unit for unit in truth.units if unit.failed and not unit.discounted]


def _failures_allowed(truth):
    accept = truth.test.get("accept")
    if accept is None:
        weighed = truth.kind in ("rate", "early_life", "weibayes", "lognormal", "ramp")
        return weighed or not _failures(truth) or (truth.kind == "burn_in" and "limits" not in truth.test)
    counted = [unit for unit in _failures(truth) if unit.last_good < accept.get("duration", math.inf)]
    return len(counted) <= accept.get("max_failures", 0)


def _sample_complete(truth):
    if "outcome" in truth.test:
        outcome = truth.test["outcome"]
        return len(truth.units) >= outcome["min_units"] and len(truth.lots()) >= outcome["min_lots"]
    accept = truth.test.get("accept")
    if accept is None:
        return len(truth.lots()) >= truth.test.get("min_lots", 1)
    finished = [
        unit.lot
        for unit in truth.units
        if not unit.discounted
        and (unit.failed or unit.last_good >= accept.get("duration", 0))
        and truth.stress_of(unit.lot) == truth.test.get("stress", {})
    ]
    return sum(finished.count(lot) >= accept["units_per_lot"] for lot in set(finished)) >= accept["lots"]


def _acceleration(truth, lot):
    stress, use, test = truth.stress_of(lot), truth.plan["use"], truth.test
    if "temp_max_c" in stress:
        swing_k = stress["temp_max_c"] - stress["temp_min_c"]
        return (swing_k / use["delta_t_k"]) ** test["field_life"]["parameters"]["m"]
    if "rh_pct" in stress:
        return _arrhenius(0.8, stress["temp_c"], use["temp_c"]) * (stress["rh_pct"] / use["rh_pct"]) ** 3
    laws = test["life"]["laws"] if "life" in test else truth.plan["mechanisms"]["wear"]
    if "ambient_c" in stress:
        thermal = truth.plan["thermal"]
        hot_c = stress["ambient_c"] + thermal["theta_ja_c_per_w"] * test["power_w"]
        cool_c = use["ambient_c"] + thermal["theta_ja_c_per_w"] * thermal["use_power_w"]
    else:
        hot_c, cool_c = stress["temp_c"], use["temp_c"]
    factor = _arrhenius(laws["temp_c"]["ea_ev"], hot_c, cool_c)
    if "voltage_v" in laws:
        factor *= math.exp(laws["voltage_v"]["gamma"] * (abs(stress["voltage_v"]) - abs(use["voltage_v"])))
    return factor


def _arrhenius(ea_ev, hot_c, cool_c):
    return math.exp(ea_ev / BOLTZMANN_EV_PER_K * (1 / (cool_c + 273.15) - 1 / (hot_c + 273.15)))


def _poisson_bound(events, confidence):
    return stats.gamma.ppf(confidence, events + 1)


def _hazard_bound(truth, shape, confidence):
    """The upper bound on h, where the cumulative hazard in use is h · t^shape."""
    exposure = sum(
        ((unit.last_good if unit.discounted else unit.end) * _acceleration(truth, unit.lot)) ** shape
        for unit in truth.units
    )
    return _poisson_bound(len(_failures(truth)), confidence) / exposure


def _fit(truth):
    return 1e9 * _hazard_bound(truth, 1, truth.test["rate"]["confidence"])


def _early_ppm(truth):
    block = truth.test["early_life"]
    return 1e6 * _hazard_bound(truth, block["shape"], block["confidence"]) * block["period_hours"] ** block["shape"]


def _ppm_after_burn_in(truth):
    block = truth.test["burn_in"]
    shape, aged = block["shape"], block["max_hours"] * _acceleration(truth, None)
    growth = (aged + block["period_hours"]) ** shape - aged**shape
    return -1e6 * math.expm1(-_hazard_bound(truth, shape, block["confidence"]) * growth)


def _field_life(truth):
    return min(unit.last_good * _acceleration(truth, unit.lot) for unit in truth.units if not unit.discounted)


def _weibayes_life(truth):
    life = truth.test["life"]
    hazard = _hazard_bound(truth, life["shape"], life["confidence"])
    return (-math.log1p(-life["fraction"]) / hazard) ** (1 / life["shape"])


def _lognormal_life(truth):
    """The lower bound on a quantile from a complete sample: the exact one, and that of the likelihood ratio."""
    life = truth.test["life"]
    logs = np.log([unit.life * _acceleration(truth, unit.lot) for unit in truth.units])
    n, z = len(logs), stats.norm.ppf(life["fraction"])
    exact = logs.mean() - stats.nct.ppf(life["confidence"], n - 1, -z * math.sqrt(n)) / math.sqrt(n) * logs.std(ddof=1)

    def excess(quantile):
        gaps = logs - quantile
        sigma = (z * gaps.mean() + math.sqrt((z * gaps.mean()) ** 2 + 4 * np.mean(gaps**2))) / 2
        deviance = n * (2 * math.log(sigma / logs.std()) + np.mean((gaps / sigma + z) ** 2) - 1)
        return deviance - stats.norm.ppf(life["confidence"]) ** 2

    estimate = logs.mean() + z * logs.std()
    return np.exp([exact, optimize.brentq(excess, estimate - 20 * logs.std(), estimate)])


def _cpk(truth):
    limit = truth.test["limits"][0]
    values = np.array([unit.readings[None] for unit in truth.units])
    return min(limit["max"] - values.mean(), values.mean() - limit["min"]) / (3 * values.std(ddof=1))


def _defect_density(truth):
    ramp, defects, n = truth.test["ramp"], len(_failures(truth)), len(truth.units)
    return -math.log1p(-stats.beta.ppf(ramp["confidence"], defects + 1, n - defects)) / ramp["area_cm2"]


def _fit_per_mbit(truth):
    block = truth.test["soft_error"]
    upsets = _poisson_bound(sum(unit.readings[None] for unit in truth.units), block["confidence"])
    return 1e9 * 13 * upsets / (sum(unit.fluence for unit in truth.units) * block["mbit"])


FIGURES = {
    "rate": _fit,
    "early_life": _early_ppm,
    "burn_in": _ppm_after_burn_in,
    "field_life": _field_life,
    "weibayes": _weibayes_life,
    "lognormal": _lognormal_life,
    "degradation": _lognormal_life,
    "cpk": _cpk,
    "ramp": _defect_density,
    "soft_error": _fit_per_mbit,
}
