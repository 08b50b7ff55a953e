"""Runs evaluations on local cores or a cluster, through the cache."""

from bufferopt.running.executor import Job
from bufferopt.running.runner import COMPILING, Progress, Runner, deadline_after

__all__ = ["COMPILING", "Job", "Progress", "Runner", "deadline_after"]
