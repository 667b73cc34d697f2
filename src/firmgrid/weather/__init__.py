"""Weather files, and the output of PV and wind turbines in that weather. See docs/weather.md.

pvlib and windpowerlib take a second to load, so each is imported where it is called.
"""
