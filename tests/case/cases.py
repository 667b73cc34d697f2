"""A small case to vary."""

from firmgrid.case import load_case

# From Friday 1 March 2024 to the end of Saturday.
CASE = """
[time]
timezone = "Europe/Zurich"
start = "2024-03-01"
end = "2024-03-03"
step_minutes = 60

[load]
value = 4
error = 0.25

[battery]
capacity_kwh = 10
power_kw = 5
charge_efficiency = 0.9
discharge_efficiency = { value = 0.8, low = 0.5, high = 1.0 }

[tariff]
buy = 0.2
sell = 0.05
"""


def problem_of(folder, overrides=None, text=CASE):
    path = folder / "site.toml"
    path.write_text(text)
    return load_case(path, overrides).problem
