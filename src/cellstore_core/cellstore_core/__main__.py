import sys

from cellstore_core.cli.main import main

sys.exit(main())
