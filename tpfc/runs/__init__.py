"""The store of runs, which lets a benchmark or a reproduction go on where it was stopped.

A *job* is work to be done, with a description of all that decides its outcome. A *run* is a job
that has been done, and its *record* is what it left.
"""

from tpfc.runs.digests import executed, file_digest
from tpfc.runs.store import Job, Store

__all__ = ["Job", "Store", "executed", "file_digest"]
