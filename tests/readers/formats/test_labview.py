"""LabVIEW's .lvm and TDMS. All data are simulated."""

import io

import numpy as np
import pytest
from nptdms import ChannelObject, GroupObject, TdmsWriter

TRACES = 'set = { test = "HTRB", lot = "A", parameter = "Idss" }\nunit_columns = "U{unit}"'
COLUMNS = "unit time value"


def lvm(*segments, x_columns="One", mark=".", separator="\t"):
    head = "LabVIEW Measurement|\nWriter_Version|2\nSeparator|Tab\n"
    head += f"Decimal_Separator|{mark}\nX_Columns|{x_columns}\nDate|2025/01/06\n***End_of_Header***|\n"
    return (head + "".join(segments)).replace(".", mark).replace("|", separator).replace("\n", "\r\n")


def segment(*rows, names="U1|U2", units="mA|nA", x0="0|0", step="3600|3600", time="09:00:00.5", more=""):
    return (
        f"|\n{more}Channels|2||\nSamples|2|2|\nDate|2025/01/06|2025/01/06|\nTime|{time}|{time}|\n"
        f"Y_Unit_Label|{units}|\nX_Dimension|Time|Time|\nX0|{x0}|\nDelta_X|{step}|\n***End_of_Header***|||\n"
        f"X_Value|{names}|Comment\n" + "".join(f"{row}\n" for row in rows)
    )


EXPECTED = [("1", 0, 1), ("1", 1, 88), ("2", 0, 1), ("2", 1, 1.25)]
ROWS = ("0.000000|0.001000|1000.000", "3600.000000|8.800000E-2|1250.000000")


@pytest.mark.parametrize(
    "content",
    [
        lvm(segment(*ROWS)),
        lvm(segment(*ROWS), mark=","),
        lvm(segment(*ROWS), separator=","),
        lvm(segment(*ROWS)).encode("utf-16"),
        lvm(segment(ROWS[0]), segment(ROWS[1], x0="3600|3600", time="10:00:00.5")),
        lvm(segment(ROWS[0]), segment("3600|88|1.25", units="µA|uA")).encode("cp1252"),
        lvm(segment(ROWS[0])) + lvm(segment(ROWS[1])),
        lvm(segment("|0.001|1000", "|0.088|1250"), x_columns="No"),
        lvm(segment("3819000000|0.001|1000", "3819003600|0.088|1250")),
        lvm(
            segment("0|0.001|0|1000", "3600|0.088|3600|1250", names="U1|X_Value|U2", units="mA||nA"), x_columns="Multi"
        ),
        lvm(segment(*ROWS, more="***Start_Special***\nPacket_Notes\n1|2\n***End_Special***\n")),
        lvm(segment("0|0.001|1000", "1|0.088|1250", more="X_Unit_Label|h|h\n")),
    ],
    ids=range(12),
)
def test_every_form_of_an_lvm_gives_the_same_readings(read, content):
    result = read(content, TRACES)
    assert (sorted(result.rows(COLUMNS)), result.doubts) == (EXPECTED, [])


@pytest.mark.parametrize(
    "content",
    [
        lvm(segment("0|0.001|1000", "3600|0.088|1250", step="3600|1800")),
        lvm(segment("|0.001|1000", "|0.088|1250", step="3600|1800"), x_columns="No"),
        lvm(
            segment("0|0.001|0|1000", "3600|0.088|1800|1250", names="U1|X_Value|U2", units="mA||nA"), x_columns="Multi"
        ),
    ],
    ids=["One", "No", "Multi"],
)
def test_each_channel_has_its_own_times(read, content):
    assert sorted(read(content, TRACES).rows(COLUMNS)) == [*EXPECTED[:3], ("2", 0.5, 1.25)]


def test_segments_that_start_anew_are_timed_by_the_clock_with_a_question(read):
    result = read(lvm(segment(ROWS[0]), segment("0|0.088|1250", time="10:00:00.5")), TRACES)
    assert sorted(result.rows(COLUMNS)) == EXPECTED
    assert [doubt.topic for doubt in result.doubts] == ["time"]


def test_x_values_that_go_back_with_no_new_time_are_asked_about(read):
    (doubt,) = read(lvm(segment(*ROWS, *ROWS)), TRACES).doubts
    assert "retests" in doubt.text


def test_x_is_no_time_of_stress_where_rows_are_units(read):
    content = lvm(segment("0|11.000000|0.001", "1|12.000000|0.088", names="S/N|Idss", units="|mA"))
    rows = read(content, 'set = { test = "HTRB", lot = "A", time = 168 }').table.filter(parameter="Idss")
    assert rows.select("unit", "time", "value").rows() == [("11", 168, 1), ("12", 168, 88)]


def test_a_segment_may_name_its_unit(read):
    segments = (segment("0|0.002|2.5", names="Idss|Vth", units="mA|V", more=f"UUT_S/N|{unit}\n") for unit in "78")
    table = read(lvm(*segments), 'set = { test = "HTRB", lot = "A", time = 168 }').table
    assert table.filter(parameter="Idss").select("unit", "value").rows() == [("7", 2), ("8", 2)]


@pytest.mark.parametrize(
    "content",
    [lvm(segment(ROWS[0], ROWS[1] + r"|hot\2C U2 failed")), lvm(segment(*ROWS, more="Notes|U2 failed at 1 h\n"))],
    ids=["comment", "notes"],
)
def test_a_comment_that_tells_of_a_failure_is_asked_about(read, content):
    assert {doubt.topic for doubt in read(content, TRACES).doubts} == {"remark"}


@pytest.mark.parametrize("lost", [15, 80, 150, 300])
def test_a_cut_lvm_is_refused(refusal, lost):
    assert "cut off" in refusal(lvm(segment(*ROWS))[:-lost], TRACES)


def tdms(*segments):
    with io.BytesIO() as file:
        with TdmsWriter(file) as writer:
            for objects in segments:
                writer.write_segment(objects)
        return file.getvalue()


def waveform(name, values, unit, step=3600.0, **more):
    return ChannelObject("HTRB", name, np.array(values), {"unit_string": unit, "wf_increment": step, **more})


WAVEFORMS = [waveform("U1", np.float32([0.001, 0.088]), "mA"), waveform("U2", [1000, 1250], "nA")]


def test_waveforms_have_units_and_times(read, monkeypatch):
    assert sorted(read(tdms(WAVEFORMS), TRACES).rows(COLUMNS)) == EXPECTED
    monkeypatch.setattr("fabqual.readers.sizes.BATCH_ROWS", 1)
    longer = tdms(WAVEFORMS, [waveform("U2", [7000], "nA")])
    assert sorted(read(longer, TRACES).rows(COLUMNS)) == [*EXPECTED, ("2", 2, 7)]


def test_waveforms_of_different_rates_keep_their_times(read):
    content = tdms([WAVEFORMS[0], waveform("U2", [1000, 1250], "nA", 30.0, wf_xunit_string="min")])
    assert sorted(read(content, TRACES).rows(COLUMNS)) == [*EXPECTED[:3], ("2", 0.5, 1.25)]


def test_groups_are_sheets(read):
    def table(group, failed):
        columns = {"Lot": ["0012"], "Time": [500.0], "SS": [77], "Rej": [failed]}
        return [ChannelObject(group, name, values) for name, values in columns.items()]

    content = tdms([*table("HTOL", 0), *table("TC", 1), *table("Trial", 5), GroupObject("Setup")])
    result = read(content, 'sheet = "Trial"\nignore = "a trial"')
    assert result.rows("test lot time failed") == [("HTOL", "0012", 500, 0), ("TC", "0012", 500, 1)]


def test_a_scale_is_applied_or_the_file_is_refused(read, refusal, capfd):
    def scaled(kind):
        scale = {"Scale_Type": kind, "Linear_Slope": 0.5, "Linear_Y_Intercept": 0.0}
        properties = {"NI_Number_Of_Scales": 1, **{f"NI_Scale[0]_{name}": value for name, value in scale.items()}}
        return tdms([waveform("U1", np.int16([2, 176]), "uA", **properties)])

    assert read(scaled("Linear"), TRACES).rows(COLUMNS) == EXPECTED[:2]
    assert "Unsupported scale" in refusal(scaled("Secret"), TRACES)
    assert not capfd.readouterr().err


def test_a_tdms_that_is_cut_anywhere_is_refused(refusal):
    content = tdms(WAVEFORMS)
    for length in range(8, len(content), 7):
        assert refusal(content[:length], TRACES)
