"""Prints the milliseconds that libdeflate takes to inflate zlib streams, each into the same buffer.

Standard input holds the streams, each after its length in four little-endian bytes.
"""

import ctypes
import sys
import time

library = ctypes.CDLL("libdeflate.so.0")
library.libdeflate_alloc_decompressor.restype = ctypes.c_void_p
inflate = library.libdeflate_zlib_decompress
inflate.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t, ctypes.c_char_p, ctypes.c_size_t, ctypes.c_void_p]

streams = []
while length := sys.stdin.buffer.read(4):
    streams.append(sys.stdin.buffer.read(int.from_bytes(length, "little")))
decompressor = library.libdeflate_alloc_decompressor()
output = ctypes.create_string_buffer(2**24)
written = ctypes.byref(ctypes.c_size_t())
# The first turn warms it up.
for _ in range(2):
    start = time.perf_counter()
    for stream in streams:
        assert inflate(decompressor, stream, len(stream), output, len(output), written) == 0
print(1000 * (time.perf_counter() - start))
