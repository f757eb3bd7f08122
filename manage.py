#!/usr/bin/env python
from federation_portal.cli import main

if __name__ == "__main__":
    main()
