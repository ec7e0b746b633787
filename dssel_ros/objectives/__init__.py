"""The team's utility: value oracles, and closed-form gradients where they exist.

Start at `base.py`. An `Objective` needs only `evaluate`, the value of a set of placements. Three
helpers answer the planner's questions. A `Scorer` gives the gains of one robot's candidates, a
`Gradient` serves Algorithm 1, and a `SwapTable` serves the search. Scorers and tables fall back on
`evaluate`, and gradients on sampling, so a subclass adds formulas where it has them:

    Objective                      black_box.py, information.py
      FieldObjective               prediction.py
        SourceObjective            detection.py, redundancy.py
          Nearest                  facility_location.py, coverage.py

A `FieldObjective` is a sum over the weighted sources of a `Field`, which `priorities.py` can
scale. A `SourceObjective` (`sparse.py`) also keeps a sparse row for each placement, of the sources
that it helps. `rows.py`, `gradients.py` and `swaps.py` hold the formulas that such objectives
share. Their `Relaxation` (`relaxation.py`, and `tangents.py` for detection) gives the tight bound.

Code outside this package never tests an objective's class. It asks the objective.

Values are cached, so an objective must give the same value for the same set. The planner takes it
to be monotone, and submodular unless `is_submodular` is false, as it is for prediction.
"""
