"""`python -m firmgrid`."""

from firmgrid.cli import main

if __name__ == "__main__":
    main()
