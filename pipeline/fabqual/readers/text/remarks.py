"""What a remark in plain words tells: of a failure, or of stress that was not given."""

import re

from fabqual.domain.reasons import ELSEWHERE, EQUIPMENT, LEFT_OUT, MISHAP, times_named
from fabqual.readers.text.conditions import with_degrees_last
from fabqual.readers.text.words import clean

_NUMBERS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5}
_UNITS = r"(?:units?|parts?|pcs|pieces?|devices?|duts?|samples?|dies?|ea|x)"
_FAILED = (
    r"fail(?:ed|s|ing|ures?)?|reject(?:ed|s)?|rej|dead|died|defective|bad|eos|shorted|(?:short|open)[- ]circuit\w*"
    r"|leaky|latched|sent (?:to|for) fa|out[- ]of[- ](?:spec|limit|tol)\w*|oos|non[- ]?functional|not function\w*"
    r"|(?:over|above|below|beyond|outside|exceed\w*) (?:\w+ ){0,2}(?:limit|spec|datasheet)\w*"
    r"|(?:high|excess\w*) leakage"
    r"|no (?:output|response)|(?:did|does|do) ?n[o']t (?:pass|work|boot|respond|meet)|ausf[aä]ll\w*|ausgefallen|defekt"
    r"|(?:pass\w*|ok|good) (?:on|after|at) (?:re-?test|second|2nd)\w*|recovered|extrinsic"
    r"|\d+ ?(?:pcs|units?|parts?) (?:with )?high i\w{1,3}|(?:would not|won't) (?:boot|power up)"
    r"|stopped working|excess(?:ive)? current|outliers?|marginal|relaxed (?:\w+ )?limits?|\d+ ?x (?:spec|limit)"
    r"|(?:hit|at|reached) (?:current |i ?)?compliance|^(?:in )?compliance$|clamped|stopped responding"
    r"|drew \d+ ?x|(?:i[dg]\w{1,2}|icc|leakage|current) (?:is |was |too )*high(?:$|[;,.] ?\w+)"
    r"|(?:ok|pass\w*|good) after \w+ ?h? ?bake"
    r"|limits? (?:was |were )?(?:widened|relaxed|opened)|widened (?:\w+ )?limits?|rupture\w*"
    r"|(?:read|had|with) high i(?:dd|cc|dss|gss)\w*"
    r"|(?:early|soft|premature) (?:breakdown|bd)s?|broke down"
    r"|(?:excluded|omitted) from (?:the )?(?:fit|analysis|weibull)"
    r"|d[ée]faillan\w*|en panne|fall[oó]s?"
)
_EVENT = (
    rf"{_FAILED}|destroyed|damaged|broken?|blown|blew|burn(?:t|ed)|melted|crack(?:ed|s)?|delam\w*|corro(?:ded|sion)"
    r"|lifted (?:ball|bond|wire)s?|(?:ball|bond) lifts?"
    r"|replaced|swapped|substituted|scrap(?:ped)?|missing|lost|pulled"
)
_UNSPACED = "不良|失效|故障|不合格"
_OPEN_OR_SHORT = (
    r"^\W*(?:\w*\d\w* (?:\w+ ){0,2})?short\W*$|\d\w* (?:\w+ ){0,2}(?:open|short)s?\W*$"
    r"|\b(?:went|is|was|found) (?:short|open)\b|^ng$|\d\w* ?ng\b"
    r"|\bng(?: count| qty)?\W*[1-9]|\b[1-9]\d? (?:\w+ )?shorts\b"
    r"|^\W*[hs]bin\[(?:[2-9]|\d\d+)\] \S+ [1-9]"
    r"|\bshorts\b[^\d:=]{0,20}[:=] ?[1-9]|\d ?(?:pcs?|units?) (?:in |to )?bin ?(?:[2-9]|\d\d)"
)
_BUT_FOR = r"(?:pass|fail|ok|good|reject)\w*,? (?:except|apart from|other than|but for|bar)\b"
_A_VERDICT = (
    r"(?:result|status|verdict|judge?(?:ment)?|disposition|判定|结果|結果)"
    r"\W+(?:fail(?:ed)?|ng|reject(?:ed)?|不合格)\W*$"
)
_TELLS = re.compile(rf"(?<![^\W_])(?:{_EVENT})(?![^\W_])|{_UNSPACED}|{_OPEN_OR_SHORT}|{_A_VERDICT}")
_HARMLESS_FORMS = (
    # That there were none.
    r"(?<![\w./-])(?:no|zero|nil|none|without|w/o|not|never|nothing|free (?:of|from)|keine?|0) "
    rf"(?:(?!but|except)[a-z]+ ){{0,4}}?(?:{_EVENT})(?:(?:,| or| nor|/) ?(?:{_EVENT}))*\b",
    rf"(?<![\w./-])0 ?(?:/|of|out of) ?\d+ (?:{_UNITS} )?(?:{_EVENT})\b",
    rf"\b(?:{_EVENT})(?: count)? ?[:=,]{{0,2}} ?(?:0(?![\d.]|\s?h)|none|nil|zero|no$|n/a)",
    r"(?:failure|defect)[- ]free|[无無零](?:不良|失效|故障)|(?:不良|故障)(?:なし|無し)",
    r"failure analysis:? (?:is |was )?(?:not|n/a|none|lab|dep|group|eng|team)\w*",
    r"(?<!\d )(?:fail|reject)\w* (?:are|to be|will|must|shall|is|if|means)\b.*",
    r"(?:short|open)[- ]circuit[- ](?:protect|proof|test|current|detect)\w*",
    rf"\bnone of (?:the )?(?:\d+ )?(?:[a-z]+ ){{0,2}}?(?:{_EVENT})\b",
    # Titles, legends, criteria and procedures.
    rf"(?<!\d )(?<!the )(?:failed|failing|rejected) {_UNITS} (?:are|will|must|shall|should|go)\b.*",
    rf"(?:number|count|qty|quantity) of (?:{_UNITS} )?(?:that |which )?(?:newly |have )?(?:fail|reject)[a-z ]*$",
    r"^\W*(?:new|cumulative|total|electrical|functional|parametric) (?:failures|fails|rejects) "
    r"(?:only|since|per|so far)\D*$",
    r"pass(?:ed)? ?(?:/|-|or|and) ?fail\w*|accept ?/ ?reject|(?:rej|fail)\w* ?/ ?(?:ss|qty|sample|test|total|unit|n\b)",
    r"(?:time|cycles|hours)s?[- ]to[- ]fail\w*|(?:test|run|stress)\w* to failure|\w ?= ?fail\w*",
    r"\b(?:rej|fail)\w*\.? ?= ?[a-z][a-z ]*|\w ?= ?(?:number of )?reject\w*",
    r"fail[- ]?safe|burn\w*[- ]in\b(?! (?:the |its )?(?:socket|oven|board))|dead[- ](?:bug|time|band)",
    r"reject on \d+(?: or more)?(?: (?:fail|rej)\w*)?|(?:max\w*\.?|allow\w*) \d* ?(?:fail|rej)\w*",
    r"(?:fail|reject)\w* (?:criteri\w+|rates?|modes?|mechanisms?|limits?|times?|data|counts?(?!\W+[1-9])|summary)\b.*",
    r"(?:number|no\.?|#|qty) of (?:fail|reject)\w*|(?:cum\w*\.?|total) (?:fail|reject)\w*$",
    r"^\W*\w*bin ?(?:name\b|\[?\d+\]?.*\b0(?:\.0+)? ?%).*",  # a legend of bins, or one that is empty
    # What happened to the lab's equipment.
    rf"\b{EQUIPMENT} (?:#?[a-z]?\d+ )?(?:was |were )?(?:fail\w*|replaced|swapped|open|broken?|damaged|blown|lost)\b",
    rf"(?:replaced|swapped|broken|damaged|blown|failed|lost|bad) (?:the |a )?{EQUIPMENT}\b",
)
_HARMLESS = re.compile("|".join(_HARMLESS_FORMS))
_HOW_MANY = re.compile(
    rf"(?:^|[,;:(]|\b(?:and|but|had|with|found)\b) ?(\d{{1,2}}|{'|'.join(_NUMBERS)})(?: ?/ ?\d+| of \d+)? ?"
    rf"(?:{_UNITS} |early )?(?:were |was )?(?:{_EVENT})\b"
)
_SOME_PASSED = re.compile(rf"(\d+) ?(?:/|of|out of) ?(\d+) (?:{_UNITS} )?(?:pass|ok|good)")
_SOME_FAILED = re.compile(r"\b(?:results?|(?:rej|fail)\w* ?/ ?ss)[ :=,]+([1-9]\d?)/(\d{2,5})(?![\d/])")
_AGAINST_A_LIMIT = re.compile(r"(\d+(?:\.\d+)?) ?([mnuµμ]a)\W+(?:vs\.? )?(?:limit|spec|max)\W+(\d+(?:\.\d+)?) ?\2\b")
_YIELD = re.compile(r"\W*(?:(?:test|total|final) )?yield\W*(\d+(?:\.\d+)?) ?%")
_NOT_GIVEN = (
    r"only \d+ ?(?:h|cyc|unit|part|pcs|of \d|/ ?\d)\w*|^\W*(?:invalid|not valid|void(?:ed)?|cancell?ed)\W*$"
    r"|(?:^|still )in (?:the )?(?:oven|chamber)\W*(?:$|eta|until|due)|\beta (?:week|wk|cw)"
    r"|no (?:probe )?contact\W*$|beam (?:was )?(?:off|lost)"
    r"|(?:counter|log|buffer) (?:saturat|overflow)\w*|^not performed|not yet run"
    r"|tests? (?:was |were )?(?:bypassed|skipped|disabled)|(?:expected|example|dummy) (?:results|data)"
    r"|will be (?:tested|read)"
    r"|(?:data|results?|readout|test|run) (?:is |are |was |were )?(?:invalid|not valid)"
    r"|not made up|(?:stopped|ended|pulled|terminated) (?:early|at \d)\w*|aborted"
    r"|not (?:yet )?(?:completed|finished|reached|done|stressed|biased|powered)|unpowered"
    r"|unbiased(?:\W*$|[,;.]| (?:for|during|from|after|until))|(?:no|lost) bias"
    r"|(?:tests?|readouts?|hot|cold) (?:is |are |still )*outstanding|by similarity|generic data"
    r"|not (?:yet )?(?:electrically )?(?:tested|measured|read)"
    r"|(?:test|readout|read|ate|measurement)s? (?:is |are )?(?:pending|down)"
    r"|awaiting (?:\w+ )?(?:ate|test|read)|visual only|^\W*(?:hold\W*$|on hold\b)|by mistake|sample of \d+"
    r"|^\W*(?:control|reference|golden|correlation) (?:unit|sample|part|device)\W*$"
    r"|(?:lower|reduced|wrong) (?:oven |stress )?(?:temperature|bias)\W*$"
    r"|(?:oven|chamber|supply|breaker|channel) tripped|(?:supply|power|psu) (?:was |went |found )?off\b"
    r"|actual\w* \d+ ?h"
    r"|\bqbs\b|sister (?:product|device|part)|\beta (?:ww ?\d|\d{4}-)|fuse (?:was )?(?:blown|blew)"
    r"|bias (?:supply )?(?:was |found )?(?:off|lost)|(?:down|off) (?:for \d|\d+ ?h)"
    r"|^\W*(?:planned|forecast|projected|expected|estimated|scheduled)\b"
)
_MADE_UP = re.compile(r"(?<!not )(?:made up|compensated|extended|added)|(?:timer|clock) (?:was )?(?:paused|stopped)")
_SYMPTOMS = (
    r"runaway|shift\w*|drift\w*|leak\w*|would not|won't|no (?:power|boot)|delam\w*|corro\w+"
    r"|eos|burn(?:t|ed)(?![- ]in\b(?! ?\w))|crack\w*|(?:high|low|excess\w*) (?:\w+ )?(?:i\w{1,3}|current)"
    r"|drew|drawing|stopped \w+ing"
)
_STOPPED = "taken (?:out|off)|pulled|unloaded|stopped|removed|ended|ran|came out"
_STOPPED_AFTER = re.compile(
    rf"\b(?:{_STOPPED})\b[a-z ]{{0,20}}? "
    r"(\d+(?:\.\d+)?) ?(h|d(?=ay)|w(?=eek))"
)
_SCREENED = re.compile(
    r"\b(?:survivors of|prior|production|already|previous\w*|screened)\b.{0,25}\bburn(?:ed|t)?[- ]in"
    r"|\bburn(?:ed|t)?[- ]in\b.{0,20}\b(?:before|prior to|first)\b|post[- ]burn-?in (?:samples|units|parts)"
)
_GOES_ON = re.compile(r"read|interim|resum|restart|return|reload|back|continu|made up|extended|for \d|spare|dpa|\bfa\b")
_LEFT_OUT = re.compile(
    rf"\bonly (?:the )?(?:pass\w*|good|surviving) {_UNITS} (?:are|were|is) (?:includ|list|shown|report|logg)"
    r"|(?<!no )\b(?:fail|reject)\w* (?:\w+ )?(?:are|were) (?:not (?:includ|list|shown|report|logg)|omitted|left out)"
)
_A_TEMPERATURE = re.compile(r"(?<![\w.±-])(\d{2,3}(?:\.\d+)?) ?(?:°|deg\.? ?)? ?c\b")
_OF_AN_OVEN = re.compile(r"oven|chamber|stress(?:ed)? (?:at|temp)|\b(?:run|ran) at|instead|rather than")
_OF_A_TEST = re.compile(r"^\W*(?:(?:test )?(?:temp\w*|conditions?|ta)\W+)+$|\b(?:ht(?:ol|rb|gb|sl?)|elfr)(?: at)?\W+$")
_OF_NO_STRESS = re.compile(r"\b(?:use|field|operating|read\w*|measur\w*|precon\w*|soak|equivalent|cool\w*|unload\w*)\b")
_REFERS_BACK = re.compile(r"\b(?:see|fa|previous\w*|earlier|above|root cause|analysis)\b")

# Quick enough for every cell. Only a text that it matches can tell anything.
MAY_TELL = (
    rf"(?i)(?:^|[\W_])(?:{_EVENT}|short|open|bin|burn|{_STOPPED}|limit|spec|max|\d*ng\b|oven|chamber"
    rf"|\d+ ?(?:/|of|out of) ?\d+ \w|only|\d+ ?(?:°|deg\.? ?)? ?c\b)"
    rf"|{_BUT_FOR}|{_NOT_GIVEN}|{_UNSPACED}"
)


def failures_told(text: str) -> int | None:
    """How many failures a text tells of: 0 where it gives no number, and None where it tells of none."""
    text = clean(text).casefold()
    if _LEFT_OUT.search(text):
        return 0
    if (share := _SOME_PASSED.search(text)) and int(share[1]) < int(share[2]):
        return int(share[2]) - int(share[1])
    if (share := _SOME_FAILED.search(text)) and 2 * int(share[1]) < int(share[2]):
        return int(share[1])
    if (share := _YIELD.match(text)) and float(share[1]) < 100:
        return 0
    if (said := _AGAINST_A_LIMIT.search(text)) and float(said[1]) > float(said[3]):
        return 0
    rest = _HARMLESS.sub(" ", text)
    if not (_TELLS.search(rest) or re.search(_BUT_FOR, text)):
        return None
    number = _HOW_MANY.search(rest)
    return (_NUMBERS.get(number[1]) or int(number[1])) if number else 0


def is_of_units(text: str) -> bool:
    """Whether a text has a number, speaks of units or is a verdict. Any other title tells of no event."""
    words = rf"\d|\b(?:{_UNITS}|{'|'.join(_NUMBERS)}|some|several)\b|{_A_VERDICT}"
    return bool(re.search(words, text.casefold()) or re.search(LEFT_OUT, text))


def explains_a_removal(text: str) -> bool:
    """Whether a text gives a known reason for good units to leave a test, and does not say that they failed it."""
    text = _HARMLESS.sub(" equipment ", clean(text).casefold())
    return re.search(f"{MISHAP}|{ELSEWHERE}", text) is not None and not re.search(
        rf"\b(?:{_FAILED}|{_SYMPTOMS})\b", text
    )


def tells_of_less_stress(text: str, *, biased: bool) -> bool:
    """Whether a text says that the units had less stress than their row. No bias matters only in a `biased` test."""
    text = clean(text).casefold()
    told = [words for words in re.findall(_NOT_GIVEN, text) if biased or not re.search("bias|power", words)]
    return bool(told) and not _MADE_UP.search(text)


def oven_told(text: str, *, of_a_unit: bool) -> float | None:
    """The first temperature in a text, if it is given as that of the stress. A unit's bare one is of its reading."""
    text = with_degrees_last(clean(text)).casefold()
    if not (said := _A_TEMPERATURE.search(text)) or _OF_NO_STRESS.search(before := text[: said.start()]):
        return None
    return float(said[1]) if _OF_AN_OVEN.search(text) or (not of_a_unit and _OF_A_TEST.search(before)) else None


def tells_of_screening(text: str) -> bool:
    """Whether a text says that the units had a burn-in before their test."""
    text = clean(text).casefold()
    return bool(_SCREENED.search(text)) and not re.search(r"\b(?:no|not|without|never) (?:\w+ ){0,2}burn", text)


def hours_when_stopped(text: str) -> float | None:
    """The hours in words such as 'taken out after 840 h' and 'stopped at 5 weeks'."""
    said = _STOPPED_AFTER.search(clean(text).casefold())
    return (
        float(said[1]) * {"h": 1, "d": 24, "w": 168}[said[2]] if said and not _GOES_ON.search(text.casefold()) else None
    )


def tells_of_stress(text: str) -> bool:
    """Whether a text puts its failures after the stress began."""
    return (
        re.search(
            r"(?:during|under|(?:hours?|minutes?) (?:of|into)|after \d+ ?\w+ of) (?:the )?(?:stress|burn|htol)",
            text.casefold(),
        )
        is not None
    )


def times_meant(text: str, time: float) -> tuple[float, float]:
    """The first and last read point that a remark at `time` may be about."""
    text = text.casefold()
    if named := times_named(text):
        return min(named), max(named)
    return (0 if _REFERS_BACK.search(text) else time), time
