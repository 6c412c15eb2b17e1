"""How large an input may be. Each limit is far above real use, and is checked before allocating."""

FILE_BYTES = 10_000_000  # also a workbook, once unpacked
TABLE_ROWS = 50_000
TABLE_CELLS = 1_000_000
EXTENDS = 20
NESTING = 30  # of a TOML file's tables and lists
YEARS = 1_000
SEASONS = 52
BINS = 200
FLEETS = 100
SERIES = 500  # of each kind
ARRAY = 20_000_000  # years x seasons x groups x bins x the larger of bins and fleets
PARAMETERS = 5_000  # estimated; the Hessian has their square
DRAWN_NUMBERS = 200_000_000  # chains x draws x parameters
