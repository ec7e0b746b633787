"""Measurements and long simulations. docs/reference/benchmarks.md has the figures."""

from dssel_ros.entry import limit_blas_threads

limit_blas_threads()
