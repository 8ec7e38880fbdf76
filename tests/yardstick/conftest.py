"""Let the tests import egs.yardstick, which is not installed."""

import sys

from support import ROOT

sys.path.insert(0, str(ROOT))
