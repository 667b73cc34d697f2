import pandas as pd

from firmgrid import inspect


def test_days_of_24_hours_keep_their_offsets_across_a_clock_change(tmp_path):
    times = pd.date_range("2024-03-29", periods=8, freq="24h", tz="Europe/London")
    path = tmp_path / "load.csv"
    path.write_text("time,load_kw\n" + "".join(f"{time.isoformat()},1\n" for time in times))
    found = inspect(path).to_dict()
    assert pd.Timestamp(found["start"]) == times[0]
    assert (found["steps"], found["step_minutes"], found["energy_kwh"]) == (8, 1440, 192)
