import json

import numpy as np
import pytest

from firmgrid.case.rates import read_urdb
from firmgrid.errors import InputError
from tests.case.rates.records import billed, lay, made_up, site_kw

# Energy, demand, fixed and minimum by seed, from benchmarks.bill.sam_parts with PySAM 7.1.1.
SAM = {
    0: (8729.58, 7958.22, 145.74, 0.0),
    1: (6274.21, 0.0, 3050.76, 62321.06),
    2: (29217.11, 38719.4, 305.54, 0.0),
    3: (16452.76, 0.0, 1959.23, 0.0),
    4: (29134.21, 64520.86, 371.4, 0.0),
    5: (10390.41, 35298.27, 2670.43, 0.0),
    6: (4373.46, 65507.99, 1746.12, 0.0),
    7: (40881.73, 55965.62, 1421.36, 0.0),
    8: (8820.1, 0.0, 3464.26, 0.0),
    9: (15949.29, 41949.95, 1343.92, 0.0),
    10: (32248.02, 12528.14, 1544.0, 0.0),
    11: (19180.97, 30371.43, 3084.71, 27195.19),
    12: (56252.39, 0.0, 2366.9, 0.0),
    13: (13145.7, 0.0, 2466.93, 0.0),
    14: (22012.61, 5552.62, 2529.31, 0.0),
    15: (19163.62, 8375.71, 1876.74, 0.0),
}
FLAT = {"energyratestructure": [[{"rate": 0.1}]]}
DEMAND = FLAT | {"flatdemandstructure": [[{"rate": 10}]]}
NOON = [[0] * 12 + [1] + [0] * 11] * 12
TIMED = {
    "energyratestructure": [[{"rate": 0.1, "sell": 0.01}], [{"rate": 0.3, "sell": 0.02}]],
    "energyweekdayschedule": NOON,
    "energyweekendschedule": [[0] * 24] * 12,
}


def read(folder, content):
    path = folder / "rate.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return read_urdb(path)


def tiers(*items):
    keys = ("rate", "max", "unit")
    return {"energyratestructure": [[dict(zip(keys, item, strict=False)) for item in items]]}


@pytest.mark.parametrize("seed", SAM)
def test_made_up_records_are_billed_as_sam_bills_them(seed):
    netted = bool(seed % 2)
    found = billed(made_up(seed, netted), site_kw(seed), net_metering=netted)
    assert np.sum(found, axis=1) == pytest.approx(SAM[seed], abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        TIMED,
        [TIMED],
        {"items": [TIMED]},
        json.dumps({"items": [TIMED]}),
        json.dumps(TIMED).encode("utf-16"),
        json.dumps(TIMED, indent=2).replace("\n", "\r\n").encode("utf-8-sig"),
    ],
)
def test_a_record_is_found_in_any_wrapping(tmp_path, content):
    record = read(tmp_path, content)
    assert record.energy.buy_per_kwh.tolist() == [0.1, 0.3]
    assert record.notes == ()


def test_the_bulk_download_has_its_own_spelling(tmp_path):
    record = read(
        tmp_path,
        {
            "_id": {"$oid": "5a"},
            "utilityName": "Town",
            "rateName": "Small",
            "effectiveDate": {"$date": {"$numberLong": "1"}},
            "demandMax": 500,
            "endDate": None,
            "energyRateStrux": [{"energyRateTiers": p} for p in TIMED["energyratestructure"]],
            "energyWeekdaySched": NOON,
            "energyWeekendSched": NOON,
            "flatDemandStrux": [{"flatDemandTiers": [{"rate": {"$numberInt": "7"}}]}],
            "flatDemandMonths": [{"$numberInt": "0"}] * 12,
            "flatDemandUnits": "kW",
            "demandRateStrux": [{"demandRateTiers": [{"rate": 2}]}],
            "demandRateUnits": "kW",
            "demandWindow": 15,
            "lookbackPercent": 0.5,
            "lookbackRange": 6,
            "fixedChargeFirstMeter": 2,
            "fixedChargeUnits": "$/day",
            "minCharge": 900,
            "minChargeUnits": "$/year",
        },
    )
    assert (record.name, record.notes, record.demand_minutes) == ("Town: Small", (), 15)
    assert record.energy.schedule.sum() == 24
    assert [rate.blocks[0].per_kw for rate in record.demand] == [7, 2]
    assert (record.ratchet.share, record.ratchet.lookback_months) == (0.5, 6)
    assert record.fixed | record.minimum == {"fixed_per_day": 2, "minimum_per_year": 900}


@pytest.mark.parametrize(
    ("fields", "part", "january"),
    [
        ({"fixedmonthlycharge": 9}, "fixed", 9),
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year"}, "fixed", 10),
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, "fixed", 62),
        ({"minmonthlycharge": 100}, "minimum", 100 - 74.4),
        ({"mincharge": 3, "minchargeunits": "$/day"}, "minimum", 93 - 74.4),
        ({"fueladjustmentsmonthly": [0.1] + [0] * 11}, "energy", 148.8),
        (DEMAND | {"flatdemandunit": "kW daily"}, "demand", 310),
        (DEMAND | {"flatdemandunit": "hp"}, "demand", 10 / 0.7457),
        (tiers((0.2, 10, "kWh/kW daily"), (0.1,)), "energy", 62 + 43.4),
        (tiers((0.2, 100, "kWh/kW"), (0.1, None, "kWh")), "energy", 20 + 64.4),
        (tiers((0.2, 100), (0.1, 200)), "energy", 20 + 64.4),
        (tiers((0.2, 100), (0.1, 1e38)), "energy", 20 + 64.4),
    ],
)
def test_one_kw_in_january(fields, part, january):
    assert getattr(billed(FLAT | fields, 1), part)[0] == pytest.approx(january)


def test_a_ratchet_scales_blocks_where_no_demand_is_charged():
    record = tiers((0.2, 100, "kWh/kW"), (0.1,)) | {"lookbackpercent": 0.5, "lookbackrange": 1}
    flow = np.ones(8760)
    flow[0] = 6
    assert billed(record, flow).energy[1:3] == pytest.approx([60 + 37.2, 20 + 64.4])


def test_a_credit_is_kept_at_hours_where_sam_would_drop_it():
    flow = np.zeros(8760)
    flow[[12, 756]] = -5, 8
    assert billed(TIMED, flow, net_metering=True).total == pytest.approx(3 * 0.3)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincident"),
        ({"coincidentRateStrux": [{"coincidentRateTiers": [{"rate": 3}]}]}, "coincident"),
        ({"demandreactivepowercharge": 0.3}, "reactive"),
        ({"demandratchetpercentage": [0.8] * 12}, "demandratchetpercentage is not billed"),
        ({"fixedchargeeaaddl": 5}, "additional meter"),
        ({"flatdemandunit": "kVA"}, "power factor"),
        ({"flatdemandunit": "hp"}, "horsepower"),
        ({"demandunits": "kVA"}, "speaks of kVA"),
        (tiers((0.2, 9, "kWh/kVA"), (0.1,)), "power factor"),
        (tiers((0.2, 9)), "Its price holds beyond"),
        (tiers((0.2, 9), (0.1, 5), (0.3,)), "do not rise"),
        (tiers((0.2,), (0.1,)), "do not rise"),
        (tiers((None,)), "has no rate"),
        ({"energyratestructure": [[{"rate": 1, "max": 5, "sell": 1}, {"rate": 2}]]}, "by tier"),
        ({"energyratestructure": [[{"rate": 1, "levy": 2}]]}, "'levy'"),
        ({"energyratestructure": None}, "no price for energy"),
        ({"lookbackpercent": 0.8}, "has no months"),
        ({"lookbackpercent": 80, "lookbackrange": 11}, "read as 80%"),
        ({"demandwindow": 15}, "steps last 60"),
        ({"demandwindow": 7}, "do not divide"),
        ({"mincharge": 5}, "taken as monthly"),
        ({"fixedchargefirstmeter": 5, "fixedmonthlycharge": 6}, "fixedmonthlycharge is not"),
        ({"dgrules": "Net Metering"}, "set net_metering = true"),
        ({"usenetmetering": True}, "set net_metering = true"),
        ({"dgRules": "Buy All Sell All"}, "Buy All Sell All"),
        ({"servicetype": "Delivery"}, "delivery only"),
        ({"fixedKeyVals": [{"key": "meter", "val": "9"}]}, "Read fixedKeyVals"),
        ({"levy\x1b[2J": 1}, r"not billed: levy\x1b[2J"),
    ],
)
def test_what_is_not_billed_is_said(fields, said):
    assert lay(DEMAND).notes == ()
    assert said in " ".join(lay(DEMAND | fields).notes)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b"label,name\n1,2", "not valid JSON at line 1"),
        (b"\x1f\x8b\x08\0\0\0\1\2\3\4\5\6\7\1\2\3", "not text"),
        (b" " * 5_000_001, "5 MB"),
        (b"[" * 100_000, "no record"),
        (b'{"mincharge": 1, "mincharge": 2}', "given twice"),
        (FLAT | {"mincharge": 1, "minCharge": 2}, "differs from minCharge"),
        ({"items": []}, "0 records"),
        ({"items": [FLAT, FLAT]}, "2 records"),
        ({"error": {"message": "No key"}}, "No key"),
        (7, "no record"),
        ({"label": "5a", "name": "Small"}, "detail=full"),
        ({"energyratestructure/period1/tier1rate": 0.1}, "version 2"),
        (tiers(("ten",)), r"energyratestructure\[0\]\[0\].rate: must be a number"),
        (tiers((0.1, -5)), "at least 0"),
        (tiers((0.1, 5, "therms")), "'therms' is not known"),
        ({"energyratestructure": [0.1]}, "list of tiers"),
        (TIMED | {"energyweekendschedule": None}, "energyweekendschedule: is missing"),
        (TIMED | {"energyweekendschedule": NOON[1:]}, "12 lists of 24"),
        (TIMED | FLAT, r"energyweekdayschedule\[0\]\[12\]: names period 1"),
        (TIMED | {"energyratestructure": [[{"rate": 1}], []]}, "has no price"),
        (DEMAND | {"flatdemandunit": "amps"}, "'amps' is not known"),
        (FLAT | {"mincharge": 1, "minchargeunits": "$/kW"}, "minchargeunits"),
        (FLAT | {"fueladjustmentsmonthly": [0.1]}, "list of 12"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_download_is_refused_by_name(tmp_path, content, said):
    with pytest.raises(InputError, match=f"rate.json: .*{said}"):
        read(tmp_path, content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "absent.json", tmp_path):
        with pytest.raises(InputError, match="cannot read the file"):
            read_urdb(path)
