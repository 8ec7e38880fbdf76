"""Every task and system that has a name: the yardstick's own, and the papers'."""

from egs.yardstick import systems, tasks
from egs.yardstick.papers.systems import PAPER_SYSTEMS
from egs.yardstick.papers.tasks import PAPER_TASKS

SYSTEMS = {**systems.SYSTEMS, **PAPER_SYSTEMS}
TASKS = {**tasks.TASKS, **PAPER_TASKS}
