//! Asking a ROUTER about its peers.
