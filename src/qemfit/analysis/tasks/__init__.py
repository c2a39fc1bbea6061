"""Each module defines TASK, and is listed in `qemfit.analysis.task.TASKS`."""
