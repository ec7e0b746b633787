"""Measurements and long simulations. docs/benchmarks.md has the commands and the figures."""

from dssel_ros.entry import limit_blas_threads

limit_blas_threads()
