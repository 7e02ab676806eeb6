"""Write one model out in the data's own columns: as text, LaTeX, Python, R or a spreadsheet.

`reading` turns each variable's code into the expression `tree`, `columns` makes the design of it,
`model` adds the estimates and the response function, and `languages` prints the result.
"""
