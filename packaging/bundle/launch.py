"""The standalone bundle's entry point."""

import sys

from eegviz.cli.main import main

sys.exit(main())
