"""A user's own files: reading them as people and loggers write them, monitoring them, and reporting.

`observations` takes a file once through these steps:

1. `sources`, with `delimited` or `workbooks`: bytes become rows of cells
2. `table`, with `body` and `header`: the rows become named columns
3. `values`, with `times`: each of those `columns` gets its numbers
4. `roles`: each is a measurement, or bookkeeping
5. `strays`, `order` and `series`: the rows are checked, and `profiles` may gather them

Plumbing is left to a library. The table's shape decides, and the few names in `words` only answer what it leaves open.
What is still ambiguous is an error that names the flag which settles it.
"""
