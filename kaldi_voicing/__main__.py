"""`python -m kaldi_voicing` is `kaldi-voicing`."""

import sys

from kaldi_voicing.tools.launch import main

sys.exit(main())
