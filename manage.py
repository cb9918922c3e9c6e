#!/usr/bin/env python
from airqa_web.cli import main

if __name__ == "__main__":
    main()
