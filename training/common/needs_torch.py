"""Import this first, to end with one line where PyTorch is missing."""

import importlib.util
import sys

if importlib.util.find_spec("torch") is None:
    sys.exit("ERROR training needs PyTorch: pip install '.[train]'")
