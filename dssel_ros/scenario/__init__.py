"""YAML, tables and maps become a frozen `Scenario`, and are validated on the way.

Start at `load.py`, which has the ways in, and at `model.py`, which has the result. Loading runs one
way, and no step imports a later one:

    formats/    files become documents, tables and maps; `schema.py` says what a document may hold
    sections/   each key of the document becomes the objects that the planner uses
    review.py   the `Scenario` is checked as a whole, and by `limit_review.py` against its limits

Bad input raises a `ScenarioError` that names the file, the place and the cause. Input that is
usable but probably not meant adds to `Scenario.warnings`.

A robot's sites are private. A scenario that is loaded for one robot does not read the others', and
`Scenario.brief` gives an agent only the shared parts and its own entry. `terms.py` lists what
teammates must have in common, and `task/` carries the shared part from an operator to the robots.

`starter.py` and `outdoor_starter.py` go the other way: they write a scenario, for `dssel init`.
"""
