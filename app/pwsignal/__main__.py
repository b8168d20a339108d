"""`python -m pwsignal`."""

from pwsignal.cli import main

if __name__ == "__main__":
    main()
