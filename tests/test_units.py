import pytest

from cvxwpt import ProblemError, units


@pytest.mark.parametrize(
    ("parse", "spellings", "expected"),
    [
        (units.power, ["1 W", "1W", " 1 w ", "1 Watt", "0 dBW", "0dbw", "+30 dBm", "30 DBM", "30 dB(mW)", 1], 1),
        (units.power, ["1 mW", "1 mw", "1 milliwatts", "1e3 uW", "1000 µW", "0,001 W", "−30 dBW", "1\u00a0mW"], 1e-3),
        (units.power, ["1 MW", "1 Mw", "1 megawatt", "1000 kW", "1000 KW"], 1e6),
        (units.frequency, ["10 MHz", "10 mhz", "10MHZ", "0.01 GHz", "1E7 Hz", "10 ㎒"], 1e7),
        (units.frequency, ["40 MS/s", "40 MSa/s", "40 Msps"], 4e7),
        (units.saturation, ["10 dBV", "5 W", "3.16227766017 V", "36.9897000434 dBm"], 10**0.5),
        (units.gain, ["-40 dB", "–40 db", "-40 decibels", 0.01], 0.01),
        (units.power_ratio, ["20 dB", 100], 100),
        (units.resistance, ["10 kohm", "10 kΩ", "10 k\u2126", "10000 Ohms", "0.01 Mohm"], 1e4),
        (units.current, ["5 uA", "5 µA", "5 microamps", "5000 nanoamperes"], 5e-6),
    ],
)
def test_spellings_of_one_quantity_agree(parse, spellings, expected):
    assert [parse("key", each) for each in spellings] == pytest.approx([expected] * len(spellings), rel=1e-10)


def test_a_prefix_adds_no_rounding():
    assert 4.1 * 1e9 != 4.1e9
    assert units.frequency("key", "4.1 GHz") == 4.1e9


@pytest.mark.parametrize(
    ("parse", "value", "cause"),
    [
        (units.power, "10", 'has no unit; write "10 W" or "10 dBm"'),
        (units.power, "10 dB", "not a unit of power"),
        (units.power, "10 MHz", "not a unit of power"),
        (units.power, "10³ mW", "not a unit of power"),
        (units.power, "1,000 W", "decimals or thousands"),
        (units.power, "1 000 W", "not a finite number"),
        (units.power, "-1 W", "above zero"),
        (units.power, "0 W", "above zero"),
        (units.power, "nan W", "not a finite number"),
        (units.power, "1e999 W", "not a finite number"),
        (units.power, "9999 dBm", "not a finite number"),
        (units.power, "400 dBm", "outside the range"),
        (units.power, float("nan"), "not a finite number"),
        (units.power, 10**400, "too large"),
        (units.power, True, "not a number"),
        (units.power, 1j, "not a number"),
        (units.frequency, "10 mHz", "not a unit of frequency"),
        (units.voltage, "10 MV", "not a unit of voltage"),
        (units.saturation, "-5 W", "above zero"),
    ],
)
def test_refusals_name_the_key_and_the_cause(parse, value, cause):
    with pytest.raises(ProblemError, match=f"^key: .*{cause}"):
        parse("key", value)
