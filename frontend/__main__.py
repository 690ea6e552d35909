import sys

from frontend._cli import main

sys.exit(main())
