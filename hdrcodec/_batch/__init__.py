"""Work on a whole tree, or on several inputs. Nothing here prints.

`planning` lists the tasks, and `running` gives them to `local` processes or a Dask `cluster` and reports
through callbacks. Each is done by a `task.Work`: one in `encoding`, `filtering` or `work`, or any other.
`producing` makes such a function resumable, and `sequences` gives the frames of a shot one exposure.
"""
