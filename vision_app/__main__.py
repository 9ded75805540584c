"""`python -m vision_app` is the same as `vision-app`."""

import sys

from vision_app._cli import main

if __name__ == "__main__":
    sys.exit(main())
