"""``python -m contactreach_dart``."""

import sys

from .cli import main

sys.exit(main())
