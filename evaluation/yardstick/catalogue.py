"""Every task and system that has a name: the yardstick's own, and the papers'."""

from evaluation.yardstick import systems, tasks
from evaluation.yardstick.papers.systems import PAPER_SYSTEMS
from evaluation.yardstick.papers.tasks import PAPER_TASKS

SYSTEMS = {**systems.SYSTEMS, **PAPER_SYSTEMS}
TASKS = {**tasks.TASKS, **PAPER_TASKS}
