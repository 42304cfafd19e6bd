"""The usual reasons for which good units leave a test, as patterns for text in lower case."""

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
