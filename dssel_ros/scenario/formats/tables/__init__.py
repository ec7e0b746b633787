"""Text, data frames and matrices become one kind of table.

Start at `table.py`. The caller gives a `Layout`, which names the roles that it needs, such as
`name`, `x` and `y`. It gets a `Table`, whose cells are still text and are found by role. Besides
an inline list, there are three ways in:

    table_file.py     delimited text: `delimited.py` splits it, `table_shape.py` finds its header
    titled_table.py   columns that come with their titles, as in a data frame
    cost_matrix.py    sites along one side and sources along the other

`headers.py` decides which column plays which role, and in which unit.

Nothing is dropped in silence. A line of a file that is not empty is used, refused, or noted in the
table's `FileReport`. `table_review.py` accounts for the unused columns, and warns of rows that are
probably not meant as they are read.
"""
