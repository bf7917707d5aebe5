"""The lock that makes gistel safe in a program with several threads."""

import threading

# netCDF-C is not thread-safe, and neither are the figures and files that a process keeps open between tasks.
# Every task holds this lock, and so does all other code that calls netCDF-C.
ONE_AT_A_TIME = threading.RLock()


class ForXarray:
    """The `lock` of a lazy Dataset. It acquires ONE_AT_A_TIME first, and then xarray's own NetCDF lock."""

    def acquire(self, blocking: bool = True) -> bool:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

        if not ONE_AT_A_TIME.acquire(blocking):
            return False
        if NETCDF4_PYTHON_LOCK.acquire(blocking):
            return True
        ONE_AT_A_TIME.release()
        return False

    def release(self) -> None:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

        NETCDF4_PYTHON_LOCK.release()
        ONE_AT_A_TIME.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()
