"""The lock that makes gistel safe in a program with several threads."""

import threading

# netCDF-C is not thread-safe, and neither are the figures and files that a process keeps open between tasks.
# Every task holds this lock, and so does all other code that calls netCDF-C.
ONE_AT_A_TIME = threading.RLock()
