"""A user's own files: reading them as people and loggers write them, monitoring them, and reporting.

`observations` takes a file once through these steps:

1. `sources`, with `delimited` or `workbooks`: bytes become rows of cells
2. `table`, with `header`: the rows become named columns
3. `readings`: cells become numbers
4. `roles`: each column is a measurement, or bookkeeping
5. `order`, `summaries` and `series`: the rows are checked, and `profiles` may gather them

Three rules hold throughout. Plumbing is left to a library. The table's shape decides, and the few names in `words` only
answer what it leaves open. What is still ambiguous is an error that names the flag which settles it.

`cells` and `times` say what a cell means. `monitor` charts the observations, and `report` tells the result.
"""
