"""Cases of a few hours with a lossless battery, to which each test adds one trait."""

HOME_INVERTER = [[0.05, 0.831], [0.1, 0.893], [0.5, 0.953], [1.0, 0.943]]


def hourly(values, **more):
    """The first hours of every day, and then the last value."""
    *first, last = map(float, values)
    periods = [
        {"from": f"{n:02}:00", "to": f"{n + 1:02}:00", "value": v} for n, v in enumerate(first)
    ]
    return {"value": last, "periods": periods, **more}


def small_case(load, buy, *, sell=0.0, pv=None, policy="feedback", grid=None, **battery):
    """10 kWh and 10 kW, empty at first and free at the end."""
    rules = {"capacity_kwh": 10, "power_kw": 10, "soc_initial": 0.0, "soc_final": "free"}
    rules |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    case = {
        "policy": policy,
        "time": {
            "timezone": "UTC",
            "start": "2024-05-01",
            "end": f"2024-05-01 {len(load):02}:00",
            "step_minutes": 60,
        },
        "load": hourly(load),
        "battery": {key: value for key, value in (rules | battery).items() if value is not None},
        "grid": grid or {},
        "tariff": {"buy": hourly(buy), "sell": hourly(sell) if isinstance(sell, list) else sell},
    }
    if pv is not None:
        case["pv"] = {"output": hourly(pv), "rated_kw": 10, "capacity_kw": 10}
    return case
