"""``python -m bayescrab``."""

from bayescrab.cli import main

if __name__ == "__main__":
    main()
