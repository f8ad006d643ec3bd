//! The ZeroMQ guide's larger patterns as library code.
