"""Answers one request of arrays with their doubles. Usage: numpy_arrays.py ENDPOINT"""

import sys

import numpy as np
import zmq

with zmq.Context() as context, context.socket(zmq.REP) as socket:
    socket.connect(sys.argv[1])
    floats, integers = socket.recv_multipart()
    floats = np.frombuffer(floats, np.float32)
    integers = np.frombuffer(integers, np.int64)
    assert np.array_equal(floats, np.arange(1000) / 4), floats
    assert integers.tolist() == [-(2**61), 0, 1, 2, 3], integers
    # On the wire, an odd length between the copies moves each to another alignment.
    socket.send_multipart([floats * 2, *[integers * 2, b"odd"] * 8])
