import os

# The tests run side by side, and idle threads of BLAS and OpenMP spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
