"""What labs call things: header names, status words and instrument marks. All are compared as `word_key`s."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_SYMBOLS = dict.fromkeys("✓✔√○〇◯", "ok") | dict.fromkeys("✗✘×✕", "ng")


def clean(text: str | None) -> str:
    """A cell as it reads: no stray or special spaces, and without the ="0012" that keeps Excel off an id."""
    if not text:
        return ""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    return text[2:-1] if len(text) > 2 and text.startswith('="') and text.endswith('"') else text


@lru_cache(maxsize=1 << 16)
def word_key(text: str) -> str:
    """Text without letter case, spaces and punctuation, so that 'Lot #' equals 'lot'. A tick or cross is a word."""
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold().replace("%", "pct"))


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# For each column: the names that can mean nothing else, then those that yield to a better one.
HEADERS = {
    "test": (
        _words("stresstest reltest reliabilitytest qualtest"),
        _words("testname testid testtype testitem item stress"),
    ),
    "lot": (
        _words(
            "lotid lotno lotnr lotnum lotnumber lotname lotcode quallot chargennr chargennummer losnr "
            "批号 批號 批次 ロット ロット番号"
        ),
        _words(
            "waferlot fablot assemblylot assylot waferlotid waferlotno batch batchid batchno batchnumber "
            "batchserialnumber los"
        ),
    ),
    "unit": (
        _words(
            "sn serial serialno serialnr serialnum serialnumber unitid unitno unitnumber unitsn dut dutid dutno "
            "dutnumber sampleid sampleno samplenumber deviceid deviceno devicenumber partid chipid dieid ecid sno "
            "seriennr seriennummer 序列号 样品编号 器件编号 シリアル番号"
        ),
        _words(
            "device sample specimen part die chip id dev devid partindex 编号 dutsn dutserial dutserialnumber uut "
            "uutsn uutserialnumber barcode"
        ),
    ),
    "time": (
        _words(
            "readpoint readout readouttime readpointtime stresstime timeto timetofailure timetofail ttf tbd "
            "failuretime failtime timetobreakdown lifetime upper uppertime upperbound timeupper tofailure tofail "
            "timetofors stateendtime hourscycles hrscycles hrscyc hourscyc hoursorcycles cycleshours "
            "试验时间 老化时间 試験時間"
        ),
        _words(
            "t rp read duration stressduration testduration elapsed elapsedtime testtime timepoint life age "
            "cumulativetime totaltime end endtime to 时间 relativetime reltime"
        ),
    ),
    "time_from": (
        _words("lower lowertime lowerbound timelower lastgood lastpass lastgoodtime previousreadout lastinspected"),
        _words("from start starttime"),
    ),
    "entry": (_words("entrytime entryage ageatentry timeatentry truncationtime lefttruncation"), _words("")),
    "tested": (
        _words(
            "ss samplesize unitstested qtytested testedqty testedunits devicestested ontest unitsontest qtyin "
            "样品数 样本数 試料数"
        ),
        _words("units samples devices duts parts total totalunits totalqty sampleqty in input stückzahl"),
    ),
    "failed": (
        _words(
            "fail fails failure failures rej reject rejects rejected newfailures newfails newlyfailed newrejects "
            "qtyfailures qtyfails qtyrejects "
            "qtyfailed qtyfail qtyrej failqty rejqty rejectqty failedqty unitsfailed failedunits failcount "
            "failurecount rejectcount 失效数 不良数 故障数"
        ),
        _words("ng f"),
    ),
    "cumulative": (
        frozenset(
            name
            for total in ("cum", "cumul", "cumulative")
            for noun in ("fail", "fails", "failed", "failures", "rej", "rejects")
            for name in (total + noun, noun + total)
        ),
        frozenset(),
    ),
    "passed": (_words("pass passes qtypassed qtypass passqty unitspassed"), _words("good survivors survived")),
    "count": (_words("counts qty quantity freq frequency numberinstate noinstate"), _words("n number")),
    "status": (
        _words("event state censoring censor censorcode censored passfail pf fs statefors failflag"),
        _words("outcome verdict judgement judgment"),
    ),
    "mechanism": (_words("failuremechanism failmechanism failuremode failmode"), _words("mode cause rootcause")),
    "parameter": (
        _words("param parametername paramname"),
        _words("measurement characteristic item symbol stepname testdescription"),
    ),
    "value": (_words("reading measured measuredvalue measvalue meas testvalue"), _words("val")),
    "value_unit": (_words("uom unitofmeasure valueunits measunit 单位 単位"), frozenset()),
    "time_unit": (_words("timeunits"), frozenset()),
    "result": (_words("results testresult"), frozenset()),
    "conditions": (
        _words("condition stresscondition stressconditions testcondition testconditions"),
        _words("stress"),
    ),
    "action": (_words("disposition"), frozenset()),
    "reason": (_words("justification rationale"), frozenset()),
    "reference": (_words("ref fareport fareference faref fano"), frozenset()),
    "temp_c": (
        _words("tj tjunction junctiontemp junctiontemperature stresstemp stresstemperature tstress"),
        _words("温度 temp temperature celsius degc kelvin fahrenheit testtemp testtemperature chucktemp"),
    ),
    "ambient_c": (
        _words(
            "ta tamb ambient ambienttemp ambienttemperature tempambient oven oventemp oventemperature chambertemp "
            "chambertemperature"
        ),
        frozenset(),
    ),
    "temp_min_c": (_words("tmin tempmin mintemp tlow tcold lowtemp"), frozenset()),
    "temp_max_c": (_words("tmax tempmax maxtemp thigh thot hightemp"), frozenset()),
    "delta_t_k": (_words("deltat δt deltatj δtj dtj deltatvj δtvj tjswing tempswing"), _words("dt")),
    "rh_pct": (_words("rh pctrh humidity relativehumidity relhumidity"), frozenset()),
    "voltage_v": (
        _words("vstress stressvoltage biasvoltage vbias"),
        _words("voltage volts volt v vdd vcc bias supplyvoltage"),
    ),
    "read_temp_c": (
        _words(
            "readtemp readtemperature readouttemp readouttemperature meastemp measurementtemp "
            "measurementtemperature tread tmeas"
        ),
        frozenset(),
    ),
    "read_voltage_v": (
        _words("readvoltage readoutvoltage measvoltage measurementvoltage vread vmeas readvdd"),
        frozenset(),
    ),
    "field_mv_cm": (_words("electricfield efield oxidefield eox"), _words("field")),
    "current_ma_um": (frozenset(), _words("currentdensity j current")),
    "current_ma_cm2": (frozenset(), _words("currentdensity j current")),
    "didt_a_us": (_words("didt"), frozenset()),
}

STRESS_UNITS = {
    **dict.fromkeys(("temp_c", "ambient_c", "temp_min_c", "temp_max_c", "read_temp_c"), "°C"),
    "delta_t_k": "K",
    "rh_pct": "%",
    "voltage_v": "V",
    "read_voltage_v": "V",
    "field_mv_cm": "MV/cm",
    "current_ma_um": "mA/µm",
    "current_ma_cm2": "MA/cm²",
    "didt_a_us": "A/µs",
}

# The names of a file's own limits, as a column's header or a row's label.
LIMIT_SIDES = {
    name: side
    for side, names in {
        "low": "lsl lolimit lowlimit lowerlimit minlimit limitl lolim llimit "
        "limitlow limitmin lowspec specmin minspec lowerspec lowl ll ltl lowerspeclimit lospec speclow limitlo 下限 "
        "speclo 下限値 下限值 規格下限 规格下限 ugw",
        "high": "usl hilimit highlimit upperlimit maxlimit limitu hilim hlimit "
        "limithigh limitmax highspec specmax maxspec upperspec highl hl ul utl upperspeclimit hispec spechigh "
        "spechi limithi limith uplimit ulimit 上限 上限値 上限值 規格上限 规格上限 ogw",
    }.items()
    for name in names.split()
}
EITHER_SIDE = _words("limit limits spec specs speclimit speclimits specification 規格 规格")
# These name limits only in a tester's heading, or beside one reading to a row.
PLAIN_SIDES = dict.fromkeys(("min", "minimum", "low", "lo", "lower"), "low") | dict.fromkeys(
    ("max", "maximum", "high", "hi", "upper"), "high"
)
COUNTERS = _words("no nou nr num 序号 序號 番号 번호")
UNIT_LABELS = _words("unit units uom measurementunit measurementunits 单位 単位")
BIN = re.compile("(?:hard(?:ware)?|soft(?:ware)?|h|s|hw|sw|final)?bin(?:no|num|number|code)?|[hs]b")
# Columns that are left unread with no warning.
REMARKS = _words(
    "date datetime timestamp testdate readdate readoutdate startdate enddate datein dateout operator engineer "
    "technician comment comments note notes remark remarks description tester equipment index row no datecode "
    "package product partnumber partno pn method standard spec reference oven chamber"
) | set(LIMIT_SIDES)
# Columns of numbers that are no readings.
SITES = _words("site siteno sitenum sitenumber siteid head headnum")
PLACES = SITES | _words(
    "socket board slot position x y xcoord ycoord diex diey wafer waferid bin hbin sbin hardbin softbin hwbin swbin "
    "testnum ttime testtime totaltests datanum indexno scan"
)
COUNT_UNITS = _words("pcs pieces ea n no qty units count new")

NOT_YET = _words("tbd pending planned scheduled ongoing inprogress running notstarted wip inoven inchamber instress")
PASS_WORDS = _words("pass passed p ok good go 合格 良 良品 합격 양품")
FAIL_WORDS = _words("fail failed f ng reject rejected bad nok nogo notok 不合格 不良 不良品 否 불합격 불량")
CENSORED = PASS_WORDS | _words(
    "censored right rightcensored suspended suspension susp s c survived survivor surviving running alive unfailed "
    "notfailed nofailure nofail stillrunning runout"
)
INTERVAL = _words("interval intervalcensored")
LEFT = _words("left leftcensored")
FAILED = FAIL_WORDS | INTERVAL | LEFT | _words("failure exact dead breakdown hbd")
YES, NO = _words("1 yes y true"), _words("0 no n false")

_ASKS_IF_PASSED = re.compile("(?:is|part|test|all|dut)?(?:pass|passed|good|ok)(?:f|fg|flg|flag|ing)?")
_ASKS_IF_FAILED = re.compile("(?:is|part|test|any|dut)?(?:fail|fails|failed|failure|ng|reject)(?:f|fg|flg|flag|ing)?")
_GIVES_A_VERDICT = re.compile(
    "(?:part|test|overall|total|final|dut|uut|bin)?"
    "(?:result|results|verdict|judge|judge?ment|outcome|pf|passfail|okng|gonogo|gong)(?:flag|status)?|uutstatus"
    "|判定|良否|판정|结果|結果|判定结果|判定結果"
)


def flag_meaning(header: str, flag: str) -> str | None:
    """What yes, no, true, false, 1 or 0 says of a measured unit under a header: 'pass', 'fail' or None."""
    word = word_key(header)
    if flag not in YES | NO:
        return None
    if _ASKS_IF_FAILED.fullmatch(word):
        return "fail" if flag in YES else "pass"
    if _ASKS_IF_PASSED.fullmatch(word) or (_GIVES_A_VERDICT.fullmatch(word) and flag in ("true", "false")):
        return "pass" if flag in YES else "fail"
    return None


# These are compared in lower case as typed, since their signs matter.
NO_READING = frozenset({"", "-", "--", "---", "–", "—", ".", "*", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none"})
NO_UNIT = NO_READING - {"na"}  # nanoamperes
FAILING_MARKS = _words(
    "open short shorted fail failed overflow overload overrange over ovf ofl ovfl ovl ovld ol ovr inf infinity "
    "compliance burnout"
)
SUMMARIES = _words(
    "total totals subtotal grandtotal sum summary mean average avg median min minimum max maximum stdev stddev std "
    "sigma cpk yield limit limits spec specs"
) | set(LIMIT_SIDES)
NO_MODE = NO_READING | {"no", "ok", "pass", "nil", "0", "no failure", "no failures", "ntf", "no error", "no errors"}
# Found within a header: that its column may count failures, or that it only labels a row.
FAILED_IDS = re.compile(
    "(?:fail|rej)[a-z]*?(?:sn|serial(?:no|number)?|id|dut)s?|(?:sn|serial|id)s?(?:of)?(?:fail|rej)[a-z]*"
)
OF_FAILURES = re.compile(
    "fail|rej|^os$|open|short|parametric|functional|gross|missing|lost|dead|defect|latch|^sel(?!e)|^selevent|^sefi|exclu|discount"
    "|invalid|^eos|^esd|remov|damag|scrap|pulled|anomal|drift|^ng|(?<!i)ng$|^bad|delam|crack|不良|失效|故障|ausf"
)
OF_LABELS = re.compile(
    "oven|chamber|board|rack|slot|socket|tester|handler|station|equip|tool|operator|shift$|leg|split|run|group|cell"
    "|msl|level|grade$|class|rev|wafer|week|ww|year|month|day|item|no$|nr$|num|(?<!val)id$|index|step|seq|pin|lot|batch"
    "|die|site|line|tray|pos|phase|stage|order|version|read|point|zone|reflow|precon|pc$|cond|corner|type|cost|^$"
)
ACTIONS = {
    word: action for action in ("count", "discount", "remove") for word in (action, f"{action.removesuffix('e')}ed")
}
# By the source that a plan names, a pattern for the other.
OTHER_RADIATION = {"neutron": "(?i)alpha|thorium|americium|am-?241|th-?232", "alpha": "(?i)neutron"}
