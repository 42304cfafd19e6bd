"""What a remark, or the reason for a removal or a discount, may say, as patterns for text in lower case."""

import re

EQUIPMENT = (
    r"(?:power|mains|oven|chamber|tester|board|socket|supply|psu|fan|ups|handler|logger|network|fuse|cable|sensor|door"
    r"|thermocouple|program|probe|filter|heater|compressor|gasket|lamp|contact|log|file|data|label|tray)s?"
)
# What befell a unit, or makes it no fair sample. Only these can explain a bad result.
MISHAP = (
    rf"\b(?:{EQUIPMENT}|equipment|(?:mis)?handl|operator|technician|drop|bent|mechanical|ship|transit|transport"
    r"|(?:un|mis)load|insert|wrong|mix|edge|set-?up|fixture|esd|damag|broke)"
)
# Where a unit went.
ELSEWHERE = (
    r"\b(?:lost|missing|misplac|spare|extra|surplus|control|referenc|dpa|d?p?fa\b|destructive|construction|decap|analys"
    r"|cross[- ]?section|wire (?:bond )?(?:pull|shear)|bond|c?-?sam\b|x-?ray|sem\b|characteri[sz]|sampl|planned"
    r"|schedul|customer|retain|archiv|(?:an)?other|transferr|moved|used (?:for|in)"
    r"|(?:never|not) (?:loaded|stressed|used)|slot|capacity|space|stopped|ended|end of|pulled|taken|withdrawn)"
)
# That the matter is not settled yet.
UNDECIDED = (
    r"\b(?:pending|tb[acd]\b|await|waiting|ongoing|on-going|in (?:progress|process|review|work)|underway"
    r"|under (?:investigation|review|analysis|evaluation|discussion|study|fa\b)|investigating|not yet|yet to"
    r"|being (?:investigated|analy[sz]ed|reviewed)|(?:to|will) be (?:determined|confirmed|analy|review|approved)"
    r"|to follow|un(?:confirmed|determined|resolved|verified|decided)|preliminary|provisional|tentative|proposed"
    r"|(?:fa|analysis|investigation|approval|case) (?:is |still )*(?:open|running|requested|planned|outstanding))"
)
# That a discount was turned down, or that its failure is the product's own.
REFUSED = (
    r"\b(?:(?:not|n't|never) (?:be |been )?(?:approv|accept|agree|allow|grant|discount|excus|justif)"
    r"|non-?discount|unapproved|disapproved|denied|declined|refused|(?:discount|request) (?:was |is )?rejected"
    r"|rejected by (?:the )?(?:customer|qa|quality|board|mrb|audit))"
    r"|(?:^|[,;.:(-] ?|\b(?:is|was|as|confirmed) )(?:an? )?(?:valid|genuine|real|true|legitimate|relevant|chargeable)"
    r" (?:\w+ )?(?:fail|reject|defect)"
)
# That nobody knows why the unit failed.
_NO_CAUSE = (
    r"cause\W+(?:\w+ ){0,2}(?:unknown|unclear|(?:not|cannot|never) (?:be )?(?:found|known|determ|identif|establ))"
    r"|(?:unknown|no|(?:not|n't|unable to|failed to) \w+) (?:the |a |clear )?(?:root )?cause\b|unexplained"
    r"|not (?:be )?(?:duplicated?|reproduced?)|no (?:defect|fault|trouble) found|ruled out"
    r"|sent (?:to|for) fa|before fa|fa not |outlier|^marginal|^passed on retest|intrinsic"
    r"|\bwaive|meet (?:the )?(?:schedule|deadline|release|launch|ship)|business|commercial"
    r"|suspect|probabl|possibl|assumed|inconclusive|^unknown|\bno fa\b|\bnot? (?:\w+ of )?eos\b|^only (?:one|1)\b|\?"
)
# A cause within the product, and what shows that a text does not give it as the cause.
_OWN_DEFECT = (
    r"defect|extrinsic|infant|wear-?out|migration|oxide|dielectric|tddb|pinhole|particle|contamina|void|crack|delam"
    r"|shift|drift|leak|\bi(?:dd|cc|dss|gss)|(?:over|out of|above) (?:\w+ )?(?:limit|spec)"
    r"|recover|re-?test|\bbake|^schedule"
    r"|lift|corro|stringer|bridg|\bvia (?:open|resist)"
)
_NOT_OWN = rf"{MISHAP}|\b(?:eos|over-?stress|over-?voltage|surge|spike|not?|non|unrelated|prep\w*|test set\w*)\b"
# Causes that no mishap beside them explains.
_OF_THE_FAB = (
    r"(?:process|fab|design|assembly|manufactur\w+|mask)[- ](?:defect|related|induced|issue|error)|\bcmp\b|in the fab"
)
_DENIES = r"\b(?:not?|non|nor|unrelated|never|without|rather than|excluded?)\b"
# That units are missing from a table, so that its own failures cannot be those that are meant.
LEFT_OUT = (
    r"(?i)\b(?:excluded|omitted|left out|dropped from|removed (?:from|before)|not (?:listed|included|shown|counted))\b"
)


def lacks_outside_cause(text: str) -> bool:
    """Whether the reason for a discount is pending, refused or unknown, or lays the failure to the product."""
    text = text.casefold()
    is_own = re.search(_OWN_DEFECT, text) and not re.search(_NOT_OWN, text)
    clauses = re.split(r"[.;,]", text)
    is_of_the_fab = any(re.search(_OF_THE_FAB, clause) and not re.search(_DENIES, clause) for clause in clauses)
    return bool(is_own or is_of_the_fab or re.search(f"{UNDECIDED}|{REFUSED}|{_NO_CAUSE}", text))


def failure_clauses(text: str) -> list[str]:
    """The parts of a statement that say outright that something failed."""
    return [
        clause
        for clause in re.split(r"\.(?!\d)|;", text.casefold())
        if re.search(r"\b(?:failed|rejected|latched|destroyed|up (?:seen|observed|occurred))\b", clause)
        and not re.search(r"\b(?:no|none|not|never|zero|without)\b|(?<![\w.-])0(?![\w.]| ?(?:°|h\b|v\b))", clause)
    ]


def times_named(text: str) -> list[float]:
    """The read points in words such as 'failed at 500 h'."""
    return [float(number) for number in re.findall(r"(?i)(?:\bat |@ ?)(\d+) ?(?:h|cyc)", text)]
