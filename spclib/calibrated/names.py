"""The chart names, by the data that they take. The command line's help needs them without NumPy."""

ONE_VARIABLE = ("shewhart", "ewma", "oslf", "med")
PROFILES = ("pcewma", "mewmc")
NAMES: tuple[str, ...] = (
    "auto", *ONE_VARIABLE, "mewma", "omnibus", "hotelling", "tsl", "tsl-ns", "knn", "kc", "ac", "rtc", "dsvm", *PROFILES
)  # fmt: skip
"""Every name that `make_chart` takes."""
ADAPTING = ("auto", "shewhart", "ewma", "mewma", "omnibus", "hotelling")
"""The charts that take `adapt` and `guarantee`."""
ADAPTATIONS = ("auto", "spread", "level")
