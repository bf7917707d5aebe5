"""Compare a run with another run or with a gridded product, such as SARAH, ERA5 or the Global Solar Atlas."""
